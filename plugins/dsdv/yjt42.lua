-- Wireshark dissector for YJ/T 42.4: advertisements (tables A.1 and A.2), and
-- unicast (A.4) and broadcast (A.5) data, with Weft's extensions.
--
--   tshark -X lua_script:yjt42.lua -r capture.pcap
--
-- "Decode As" attaches it to another UDP port or EtherType.

local UDP_PORT, ETHER_TYPE = 6701, 0x88B5
local ADVERTISEMENT_SIZE, ENTRY_SIZE, UNICAST_SIZE, BROADCAST_SIZE, BEACON_SIZE = 16, 20, 12, 20, 8
local UNICAST, BROADCAST, BEACON = 0, 1, 0xFE
local INFINITY, EVERY_NODE = 0xFFFFFFFF, 255

local routing = Proto("yjt42", "YJ/T 42.4 route advertisement")
local r = {
  length = ProtoField.uint8("yjt42.length", "Header length"),
  type = ProtoField.uint8("yjt42.type", "Message type", base.DEC, { [0] = "Route advertisement" }),
  algorithm = ProtoField.uint8("yjt42.algorithm", "Routing algorithm", base.DEC, { [0] = "DSDV" }),
  node = ProtoField.uint32("yjt42.node", "Node id"),
  mac = ProtoField.ether("yjt42.mac", "Node MAC"),
  count = ProtoField.uint8("yjt42.count", "Entry count"),
  entry_length = ProtoField.uint8("yjt42.entry_length", "Entry length"),
  link = ProtoField.ether("yjt42.link", "Address for data frames"),
  entry_mac = ProtoField.ether("yjt42.entry.mac", "Destination MAC"),
  sequence = ProtoField.uint16("yjt42.entry.sequence", "Sequence number"),
  entry_node = ProtoField.uint32("yjt42.entry.node", "Node id"),
  metric = ProtoField.uint32("yjt42.entry.metric", "Metric"),
  hops = ProtoField.uint8("yjt42.entry.hops", "Hops"),
  host = ProtoField.bool("yjt42.entry.host", "Host behind the node"),
}
routing.fields = r

local data = Proto("yjt42data", "YJ/T 42.4 data")
local d = {
  length = ProtoField.uint8("yjt42data.length", "Header length"),
  type = ProtoField.uint8("yjt42data.type", "Data type", base.DEC,
    { [UNICAST] = "Unicast", [BROADCAST] = "Broadcast", [BEACON] = "LAN beacon" }),
  source = ProtoField.ether("yjt42data.source", "Source node MAC"),
  qos = ProtoField.uint8("yjt42data.qos", "QoS", base.DEC, { [0] = "Other", "Interactive", "Video", "Voice" }),
  hop_limit = ProtoField.uint8("yjt42data.hop_limit", "Hop limit"),
  sequence = ProtoField.uint32("yjt42data.sequence", "Sequence number"),
  bitmap = ProtoField.uint32("yjt42data.bitmap", "Gateway bitmap", base.HEX),
  gateway = ProtoField.uint32("yjt42data.gateway", "Gateway"),
  everyone = ProtoField.bool("yjt42data.everyone", "Every receiver relays"),
  path_length = ProtoField.uint8("yjt42data.path_length", "Path length"),
  node = ProtoField.uint32("yjt42data.node", "Node id"),
}
data.fields = d

local ethernet = Dissector.get("eth_withoutfcs")

-- Adds fields that follow one another, each given as a field and its size.
local function add_fields(tree, range, layout)
  local offset = 0
  for _, item in ipairs(layout) do
    tree:add(item[1], range(offset, item[2]))
    offset = offset + item[2]
  end
end

local function marked(range, offset, mark)
  return range:len() >= offset + #mark and range(offset, #mark):string() == mark
end

local function malformed(tree, reason)
  tree:add_expert_info(PI_MALFORMED, PI_ERROR, reason)
end

local function dissect_entry(tree, entry)
  local metric = entry(12, 4):uint()
  local item = tree:add(entry, string.format("Entry: node %d, sequence %d, metric %s",
    entry(8, 4):uint(), entry(6, 2):uint(), metric == INFINITY and "infinite" or metric))
  add_fields(item, entry, { { r.entry_mac, 6 }, { r.sequence, 2 }, { r.entry_node, 4 }, { r.metric, 4 }, { r.hops, 1 } })
  if marked(entry, 17, "hst") then
    item:add(r.host, entry(17, 3), true)
  end
end

function routing.dissector(buffer, info, root)
  info.cols.protocol = "YJ/T 42.4"
  local tree = root:add(routing, buffer())
  if buffer:len() < ADVERTISEMENT_SIZE then
    return malformed(tree, "Shorter than a header")
  end
  add_fields(tree, buffer, { { r.length, 1 }, { r.type, 1 }, { r.algorithm, 1 }, { r.node, 4 }, { r.mac, 6 },
    { r.count, 1 }, { r.entry_length, 1 } })
  local size, count, entry_size = buffer(0, 1):uint(), buffer(13, 1):uint(), buffer(14, 1):uint()
  if size < ADVERTISEMENT_SIZE or count > 0 and entry_size < ENTRY_SIZE or buffer:len() < size + count * entry_size then
    return malformed(tree, "Length fields do not fit the message")
  end
  if size >= 24 and marked(buffer, 15, "lnk") then
    tree:add(r.link, buffer(18, 6))
  end
  info.cols.info = string.format("Advertisement from node %d, %d entries", buffer(3, 4):uint(), count)
  for i = 0, count - 1 do
    dissect_entry(tree, buffer(size + i * entry_size, entry_size))
  end
end

local function dissect_gateways(tree, header)
  local bitmap = header(12, 4)
  for node = 0, 31 do
    if bitmap:bitfield(31 - node, 1) == 1 then
      tree:add(d.gateway, bitmap, node)
    end
  end
  if not marked(header, 17, "gw") then
    return
  end
  local count = header(19, 1):uint()
  if count == EVERY_NODE then
    tree:add(d.everyone, header(19, 1), true)
    return
  end
  for offset = BROADCAST_SIZE, math.min(header:len(), BROADCAST_SIZE + 4 * count) - 4, 4 do
    tree:add(d.gateway, header(offset, 4))
  end
end

local least_size = { [UNICAST] = UNICAST_SIZE, [BROADCAST] = BROADCAST_SIZE, [BEACON] = BEACON_SIZE }

function data.dissector(buffer, info, root)
  info.cols.protocol = "YJ/T 42.4"
  local tree = root:add(data, buffer())
  if buffer:len() == 0 or buffer(0, 1):uint() == 0 then
    info.cols.info = "Empty frame that teaches switches a host"
    return
  end
  if buffer:len() < BEACON_SIZE then
    return malformed(tree, "Shorter than a header")
  end
  add_fields(tree, buffer, { { d.length, 1 }, { d.type, 1 } })
  local size, kind = buffer(0, 1):uint(), buffer(1, 1):uint()
  if not least_size[kind] or size < least_size[kind] or buffer:len() < size then
    return malformed(tree, "Reserved type or wrong header length")
  end
  tree:set_len(size)
  if kind == BEACON then
    tree:add(d.node, buffer(4, 4))
    info.cols.info = string.format("LAN beacon from node %d", buffer(4, 4):uint())
    return
  end
  if kind == UNICAST then
    add_fields(tree, buffer(2), { { d.source, 6 }, { d.qos, 1 }, { d.hop_limit, 1 } })
  else
    add_fields(tree, buffer(2), { { d.source, 6 }, { d.sequence, 4 }, { d.bitmap, 4 }, { d.path_length, 1 } })
    dissect_gateways(tree, buffer(0, size))
  end
  if buffer:len() > size then
    ethernet:call(buffer(size):tvb(), info, root)
  end
end

DissectorTable.get("udp.port"):add(UDP_PORT, routing)
DissectorTable.get("ethertype"):add(ETHER_TYPE, data)
