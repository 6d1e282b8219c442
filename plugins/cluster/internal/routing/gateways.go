package routing

import (
	"cmp"
	"maps"
	"slices"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// A head is two links from another across one gateway, and three across a pair.
	acrossOne, acrossPair = 2, 3
	// maxBeyond keeps a gateway's orders within a packet.
	maxBeyond = 128
)

type backbone struct {
	// adjacent is a head's adjacent-cluster table (2.3), by head.
	adjacent map[sdk.NodeID]crossing
	// chosen holds this node's gateways, and their [wire.Link.Beyond].
	chosen map[sdk.NodeID][]sdk.NodeID
	// told is the local topology of the last hello.
	told []wire.Link
}

// crossing is a way into a cluster.
type crossing struct {
	gateway *peer
	hops    int
	// span is how many clusters the gateway touches.
	span int
}

// better prefers the gateway that spans most clusters (2.1).
func (c crossing) better(other crossing) bool {
	if c.gateway.draining != other.gateway.draining {
		return other.gateway.draining
	}
	return cmp.Or(
		cmp.Compare(other.span, c.span),
		cmp.Compare(c.hops, other.hops),
		cmp.Compare(c.gateway.Node, other.gateway.Node),
	) < 0
}

// touches returns the clusters that a peer belongs to or borders, with the
// distance from this node to each one's head.
func (p *peer) touches() map[sdk.NodeID]int {
	hops := map[sdk.NodeID]int{}
	for _, link := range p.links {
		switch {
		case !link.TwoWay || link.Silent || link.Role == wire.Undecided:
		case link.Role == wire.Head:
			hops[link.Head] = acrossOne
		case hops[link.Head] == 0:
			hops[link.Head] = acrossPair
		}
	}
	return hops
}

// crossings returns the best way into each cluster whose head is at most so far.
func (m *Machine) crossings(maxHops int) map[sdk.NodeID]crossing {
	best := map[sdk.NodeID]crossing{}
	for _, p := range m.peers {
		if !p.active() || p.Role != wire.Member && p.Role != wire.Gateway {
			continue
		}
		touched := p.touches()
		for head, hops := range touched {
			way := crossing{gateway: p, hops: hops, span: len(touched)}
			if old, known := best[head]; head != m.ID && hops <= maxHops && (!known || way.better(old)) {
				best[head] = way
			}
		}
	}
	return best
}

// chooseGateways links the clusters. A head chooses a gateway to each adjacent
// one, and a gateway that does not hear that cluster's head chooses a partner.
func (m *Machine) chooseGateways() {
	m.adjacent, m.chosen = nil, map[sdk.NodeID][]sdk.NodeID{}
	switch m.place.Role {
	case wire.Head:
		m.chooseAsHead()
	case wire.Member, wire.Gateway:
		m.serveAsGateway()
	case wire.Undecided:
	}
}

func (m *Machine) chooseAsHead() {
	m.adjacent = m.crossings(acrossPair)
	for _, head := range slices.Sorted(maps.Keys(m.adjacent)) {
		way := m.adjacent[head]
		beyond := m.chosen[way.gateway.Node]
		if way.hops == acrossPair && len(beyond) < maxBeyond {
			beyond = append(beyond, head)
		}
		m.chosen[way.gateway.Node] = beyond
	}
}

func (m *Machine) serveAsGateway() {
	chosen, beyond := false, []sdk.NodeID(nil)
	for _, p := range m.peers {
		if m.chosenBy(p) {
			chosen, beyond = true, append(beyond, p.link(m.ID).Beyond...)
		}
	}
	if !chosen {
		m.become(wire.Member, m.place.Head, "no neighbour needs it as a gateway")
		return
	}
	m.become(wire.Gateway, m.place.Head, "it was chosen")
	if len(beyond) == 0 {
		return
	}
	partners := m.crossings(acrossOne)
	for _, head := range beyond {
		if way, found := partners[head]; found {
			m.chosen[way.gateway.Node] = nil
		}
	}
}

// chosenBy reports whether a peer, which may be nil, has this node for a gateway.
func (m *Machine) chosenBy(p *peer) bool { return p != nil && p.active() && p.link(m.ID).Chosen }
