package routing

import (
	"cmp"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// maxPeers bounds the links to neighbours, and what each neighbour lists.
const maxPeers = 1024

// peer is a neighbouring node, over however many links.
type peer struct {
	wire.Place
	degree    int
	draining  bool
	addresses []sdk.Neighbor
	// links is its local topology, in rising order.
	links []wire.Link
	// twoWay says that it lists this node.
	twoWay, silent bool
	expires        time.Duration
	delivery
}

// neighborhood holds the peers in rising order of id.
type neighborhood struct {
	peers     []*peer
	byAddress map[sdk.Neighbor]*peer

	congestedUntil time.Duration
}

// active reports whether the peer can take a role.
func (p *peer) active() bool { return p.twoWay && !p.silent }

func (p *peer) linkIndex(node sdk.NodeID) (int, bool) {
	return slices.BinarySearchFunc(p.links, node, func(link wire.Link, node sdk.NodeID) int { return cmp.Compare(link.Node, node) })
}

// link returns what the peer says of a node, or nil.
func (p *peer) link(node sdk.NodeID) *wire.Link {
	if i, found := p.linkIndex(node); found {
		return &p.links[i]
	}
	return nil
}

func (p *peer) reaches(node sdk.NodeID) bool {
	link := p.link(node)
	return link != nil && link.TwoWay
}

func (m *Machine) peerIndex(node sdk.NodeID) (int, bool) {
	return slices.BinarySearchFunc(m.peers, node, func(p *peer, node sdk.NodeID) int { return cmp.Compare(p.Node, node) })
}

// peer returns a neighbouring node, or nil.
func (m *Machine) peer(node sdk.NodeID) *peer {
	if i, found := m.peerIndex(node); found {
		return m.peers[i]
	}
	return nil
}

// degree counts the peers that matter in an election.
func (m *Machine) degree() int {
	count := 0
	for _, p := range m.peers {
		if p.active() {
			count++
		}
	}
	return count
}

// addressOf returns a working link to a peer, which may be nil.
func (m *Machine) addressOf(p *peer) (sdk.Neighbor, bool) {
	if p != nil && p.active() {
		for _, address := range p.addresses {
			if m.usable(address) {
				return address, true
			}
		}
	}
	return sdk.Neighbor{}, false
}

func (m *Machine) usable(address sdk.Neighbor) bool {
	neighbor := m.Neighbor(address)
	return neighbor != nil && !neighbor.Deaf
}

// meet returns the peer that has an address, or nil if there is no room for it.
func (m *Machine) meet(address sdk.Neighbor, node sdk.NodeID) *peer {
	if p := m.byAddress[address]; p != nil {
		if p.Node == node {
			return p
		}
		m.dropAddress(address)
	}
	if len(m.byAddress) >= maxPeers {
		m.entriesRefused++
		return nil
	}
	i, found := m.peerIndex(node)
	if !found {
		m.peers = slices.Insert(m.peers, i, &peer{Place: wire.Place{Node: node}})
		m.reviewSoon()
	}
	p := m.peers[i]
	p.addresses, m.byAddress[address] = append(p.addresses, address), p
	m.heard(address)
	return p
}

// heard counts any packet as a sign of life.
func (m *Machine) heard(address sdk.Neighbor) {
	if p := m.byAddress[address]; p != nil {
		p.expires = max(p.expires, m.Now+m.Config.HoldTime)
		m.noteFalseAlarm(p)
		m.Name(address, p.Node)
	}
}

// neighborLost leaves a peer that misses frames in its cluster until its next hello.
func (m *Machine) neighborLost(lost sdk.NeighborLost) {
	switch p := m.byAddress[lost.Neighbor]; {
	case p == nil || p.silent:
	case lost.Reason == sdk.LostTransmission:
		p.expires = min(p.expires, m.Now+m.Config.HelloInterval)
	default:
		m.dropAddress(lost.Neighbor)
	}
}

func (m *Machine) expirePeers() {
	for _, p := range slices.Clone(m.peers) {
		if m.Now >= p.expires {
			m.dismiss(p)
		}
	}
	m.dropAddresses(func(address sdk.Neighbor) bool {
		return len(m.byAddress[address].addresses) > 1 && m.Neighbor(address) == nil
	})
}

// dismiss drops a peer and the routes through it, as if it had said goodbye.
func (m *Machine) dismiss(p *peer) {
	for _, address := range slices.Clone(p.addresses) {
		m.ReceiveHello(address, p.Node, ondemand.Hello{Goodbye: true})
		m.dropAddress(address)
	}
}

func (m *Machine) dropAddress(address sdk.Neighbor) {
	m.dropAddresses(func(other sdk.Neighbor) bool { return other == address })
}

// dropAddresses forgets links, and the peers that are left without one.
func (m *Machine) dropAddresses(gone func(sdk.Neighbor) bool) {
	before := len(m.byAddress)
	m.peers = slices.DeleteFunc(m.peers, func(p *peer) bool {
		p.addresses = slices.DeleteFunc(p.addresses, func(address sdk.Neighbor) bool {
			if !gone(address) {
				return false
			}
			delete(m.byAddress, address)
			return true
		})
		return len(p.addresses) == 0
	})
	if len(m.byAddress) != before {
		// A former neighbour's label is too good for the way through the head.
		m.NextSeq()
		m.reviewSoon()
	}
}
