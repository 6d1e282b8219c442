package routing

import "github.com/weftnos/weft/plugins/sdk"

// View is what the data plane needs of the tables, at one moment.
type View struct {
	Node sdk.NodeID
	MAC  sdk.MAC
	// Peers are the neighbours that take data frames.
	Peers []*Peer
	// Paths holds every reachable node's next hop, or nil if that takes no frames.
	Paths map[sdk.NodeID]*Peer
	// Hosts says which of those nodes each host is behind.
	Hosts map[sdk.MAC]sdk.NodeID
}

// Peer is a neighbour that takes data frames.
type Peer struct {
	Node      sdk.NodeID
	Interface uint32
	// Link is the peer's address on that interface.
	Link sdk.MAC
	// Direct says that the best route to the peer is one hop long.
	Direct bool
	// Neighbors are the nodes that the peer advertises at one hop. Over all
	// peers they make the two-hop neighbour table of 6.3.2.1 a.
	Neighbors []sdk.NodeID
	// Nearby are the nodes that it advertises at one hop or two.
	Nearby []sdk.NodeID
}

// Generation changes whenever the view may have.
func (m *Machine) Generation() uint64 { return m.generation }

// CarryFrames tells neighbours whether this node takes data frames.
func (m *Machine) CarryFrames(on bool) {
	if on != m.carrying {
		m.carrying = on
		m.triggerSelf()
	}
}

// View returns a copy of the tables.
func (m *Machine) View() *View {
	view := &View{Node: m.self.node, MAC: m.self.mac, Paths: map[sdk.NodeID]*Peer{}, Hosts: map[sdk.MAC]sdk.NodeID{}}
	peers := map[*neighbor]*Peer{}
	for _, n := range m.neighbors {
		if n.usable() && n.link != (sdk.MAC{}) {
			peers[n] = m.peerOf(n)
			view.Peers = append(view.Peers, peers[n])
		}
	}
	for r := range m.table.all {
		if r.via != nil {
			view.Paths[r.node] = peers[r.via]
		}
	}
	for _, h := range m.hosts.list {
		if m.pathTo(h) != nil {
			view.Hosts[h.mac] = h.node
		}
	}
	return view
}

func (m *Machine) peerOf(n *neighbor) *Peer {
	peer := &Peer{Node: n.node, Interface: n.Interface, Link: n.link}
	if r := m.table.find(n.node); r != nil {
		peer.Direct = r.via != nil && r.hops == 1
	}
	for r := range m.table.all {
		hops := m.table.offer(r, n).nearness()
		if hops == 1 {
			peer.Neighbors = append(peer.Neighbors, r.node)
		}
		if hops > 0 {
			peer.Nearby = append(peer.Nearby, r.node)
		}
	}
	return peer
}
