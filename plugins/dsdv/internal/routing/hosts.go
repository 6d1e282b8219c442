package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// MaxHosts limits the table of hosts, this node's own included.
const MaxHosts = 8192

// host binds a station's address to the node that it is behind (3.6). Frames
// follow the route to that node. The number rises only when the host arrives
// (even) or leaves (odd), so the node that it moved to always outbids the last.
type host struct {
	mac      sdk.MAC
	node     sdk.NodeID
	sequence wire.Sequence
	changed  bool
	// sweeps counts the sweeps since the host was last reachable.
	sweeps uint8
}

type hosts struct {
	byMAC map[sdk.MAC]*host
	list  []*host
}

func (m *Machine) createHost(mac sdk.MAC) *host {
	if len(m.hosts.list) >= MaxHosts {
		m.counters.hostsRefused++
		return nil
	}
	h := &host{mac: mac}
	m.hosts.byMAC[mac], m.hosts.list = h, append(m.hosts.list, h)
	return h
}

// Attach advertises a host as being behind this node.
func (m *Machine) Attach(mac sdk.MAC) {
	if h := m.hosts.byMAC[mac]; h != nil {
		m.bind(h, m.self.node, h.sequence.NextEven())
	} else if h = m.createHost(mac); h != nil {
		m.bind(h, m.self.node, 0)
	}
}

// Detach withdraws a host, unless it has moved to another node.
func (m *Machine) Detach(mac sdk.MAC) {
	if h := m.hosts.byMAC[mac]; h != nil && m.isLocal(h) {
		m.bind(h, h.node, h.sequence+1)
	}
}

func (m *Machine) isLocal(h *host) bool { return h.node == m.self.node && !h.sequence.Broken() }

func (m *Machine) bind(h *host, node sdk.NodeID, sequence wire.Sequence) {
	h.node, h.sequence, h.sweeps = node, sequence, 0
	m.generation++
	m.triggerHost(h)
}

func (m *Machine) triggerHost(h *host) {
	if !h.changed {
		h.changed = true
		m.pending.hosts = append(m.pending.hosts, h)
	}
	m.schedule(urgent)
}

func (m *Machine) hearHost(entry *wire.Entry) {
	h := m.hosts.byMAC[entry.MAC]
	switch {
	case h == nil && entry.Sequence.Broken():
		return
	case h == nil:
		if h = m.createHost(entry.MAC); h == nil {
			return
		}
	case h.sequence.After(entry.Sequence) || h.sequence == entry.Sequence && h.node < entry.Node:
		m.triggerHost(h)
		return
	case h.sequence == entry.Sequence && h.node == entry.Node:
		return
	case m.isLocal(h) && (entry.Sequence.Broken() || entry.Node == m.self.node):
		// No other node claims the host, so it is still ours.
		m.bind(h, m.self.node, entry.Sequence.NextEven())
		return
	}
	if entry.Node == m.self.node {
		// An earlier life had this host, but we have not seen it.
		m.bind(h, entry.Node, entry.Sequence|1)
		return
	}
	m.bind(h, entry.Node, entry.Sequence)
}

// pathTo returns the forwarding route to a host's node, or nil.
func (m *Machine) pathTo(h *host) *route {
	if r := m.table.find(h.node); r != nil && r.via != nil && !h.sequence.Broken() {
		return r
	}
	return nil
}

// appendHost leaves out the hosts of unreachable nodes, which so die out.
func (m *Machine) appendHost(entries []wire.Entry, h *host) []wire.Entry {
	entry := wire.Entry{MAC: h.mac, Sequence: h.sequence, Node: h.node, Host: true}
	switch r := m.pathTo(h); {
	case r != nil:
		entry.Metric, entry.Hops = r.metric, r.hops
	case h.sequence.Broken():
		entry.Metric, entry.Hops = wire.Infinity, unreachable
	case !m.isLocal(h):
		return entries
	}
	return append(entries, entry)
}

func (m *Machine) sweepHosts() {
	m.hosts.list = slices.DeleteFunc(m.hosts.list, func(h *host) bool {
		if m.isLocal(h) || m.pathTo(h) != nil {
			h.sweeps = 0
			return false
		}
		if h.sweeps++; h.sweeps < holdDownSweeps {
			return false
		}
		delete(m.hosts.byMAC, h.mac)
		return true
	})
}

func (m *Machine) reportHosts(list sdk.Report) {
	for _, h := range m.hosts.list {
		r := m.pathTo(h)
		if r == nil && !m.isLocal(h) {
			continue
		}
		state := list.Entry("host", "mac", h.mac).At("state")
		state.Set("mac", h.mac)
		state.Set("node-id", h.node)
		state.Set("local", r == nil)
		state.Set("sequence", h.sequence)
		if r != nil {
			state.Set("hops", r.hops)
			state.Set("next-hop", r.via.node)
		}
	}
}
