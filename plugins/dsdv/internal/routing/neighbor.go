package routing

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	defaultCost = 10
	// metricPerCost leaves room to show loss on a link of cost 1.
	metricPerCost = 10
	maxLinkMetric = 1 << 24
	// A link that needs fewer transmissions than cleanBelow counts as clean.
	cleanBelow = 1.5
)

// neighbor is one node on one link (6.1).
type neighbor struct {
	sdk.Neighbor
	node sdk.NodeID
	// link is where the neighbour takes data frames, or zero.
	link sdk.MAC
	// twoWay is the link layer's word that each side hears the other.
	twoWay bool
	// silent says that the hold timer has run out.
	silent bool
	// answered says that the neighbour has told what it remembers of us.
	answered bool
	heard    time.Duration
	// transmissions is how many a packet is expected to need (ETX).
	transmissions float64
	metric        uint32
	// column is where the table keeps the neighbour's offers.
	column int
	// nextHops is shared by every path through the neighbour.
	nextHops []sdk.NextHop
}

func (n *neighbor) usable() bool { return n.twoWay && !n.silent }

// noteDelivery updates the transmissions that a packet needs on the link, given
// the chance that it and its answer both arrive. Each change ripples through
// the network, so the noise of an odd collision is left out.
func (n *neighbor) noteDelivery(share float64) {
	n.transmissions = 1 / max(share, 1.0/maxLinkMetric)
	if n.transmissions < cleanBelow {
		n.transmissions = 1
	}
}

func (m *Machine) findInterface(index uint32) (int, bool) {
	return slices.BinarySearchFunc(m.interfaces, index, func(link sdk.Interface, index uint32) int {
		return cmp.Compare(link.Index, index)
	})
}

func (m *Machine) interfaceOf(n *neighbor) *sdk.Interface {
	i, _ := m.findInterface(n.Interface)
	return &m.interfaces[i]
}

func (m *Machine) interfaceUp(link sdk.Interface) {
	defer m.noteMedia()
	i, known := m.findInterface(link.Index)
	if !known {
		m.interfaces = slices.Insert(m.interfaces, i, link)
		m.self.takeMAC(link.MAC, m.random)
		m.generation++
		return
	}
	m.interfaces[i] = link
	for _, n := range m.neighbors {
		if n.Interface == link.Index && n.usable() {
			m.measure(n)
			m.chooseAll(n)
		}
	}
}

func (m *Machine) interfaceDown(index uint32) {
	if i, known := m.findInterface(index); known {
		m.remove(func(n *neighbor) bool { return n.Interface == index })
		m.interfaces = slices.Delete(m.interfaces, i, i+1)
		m.noteMedia()
	}
}

// neighborAt finds or adds a neighbour. It returns nil for one on an unknown
// interface, or if the table is full.
func (m *Machine) neighborAt(address sdk.Neighbor, node sdk.NodeID) *neighbor {
	i, known := slices.BinarySearchFunc(m.neighbors, address, func(n *neighbor, address sdk.Neighbor) int {
		return n.Compare(address)
	})
	if known {
		return m.neighbors[i]
	}
	if _, up := m.findInterface(address.Interface); !up {
		return nil
	}
	if len(m.neighbors) >= MaxNeighbors {
		m.counters.neighborsRefused++
		return nil
	}
	n := &neighbor{Neighbor: address, node: node, heard: m.now, column: m.freeColumn()}
	n.nextHops = []sdk.NextHop{{Neighbor: address}}
	m.neighbors = slices.Insert(m.neighbors, i, n)
	m.armBy(holdTimer, m.now+m.config.Hold)
	return n
}

func (m *Machine) neighborUp(event sdk.NeighborUp) {
	m.remove(func(n *neighbor) bool { return n.Neighbor == event.Neighbor && n.node != event.Node })
	if event.Node == m.self.node {
		// Its advertisements will show whether it is a duplicate or our own echo.
		return
	}
	n := m.neighborAt(event.Neighbor, event.Node)
	if n == nil {
		return
	}
	before := n.metric
	n.noteDelivery(event.Inbound * event.Outbound)
	if m.measure(n); n.twoWay && n.metric == before {
		return
	}
	if !n.twoWay {
		n.twoWay, n.heard = true, m.now
		m.greet(n)
	}
	m.chooseAll(n)
}

func (m *Machine) measure(n *neighbor) {
	cost := cmp.Or(m.interfaceOf(n).Cost, defaultCost)
	n.metric = uint32(min(math.Round(metricPerCost*float64(cost)*n.transmissions), maxLinkMetric))
}

// greet gives a new neighbour a route (6.2.2.1 a, 6.2.2.2 a 1) and our table.
func (m *Machine) greet(n *neighbor) {
	if m.startup.listening {
		m.ask(n)
		return
	}
	m.oweTable(n.Interface)
	r := m.table.find(n.node)
	if r == nil {
		r = m.create(n.node)
	}
	if r != nil && m.table.offer(r, n).kind == absent {
		m.table.offer(r, n).kind = implied
	}
}

func (m *Machine) neighborLost(address sdk.Neighbor) {
	m.remove(func(n *neighbor) bool { return n.Neighbor == address })
}

// remove drops neighbours all at once, so no route moves from one to another
// of them (6.2.2.2 a 2).
func (m *Machine) remove(gone func(*neighbor) bool) {
	var lost []*neighbor
	m.neighbors = slices.DeleteFunc(m.neighbors, func(n *neighbor) bool {
		if !gone(n) {
			return false
		}
		n.twoWay = false
		lost = append(lost, n)
		return true
	})
	for _, n := range lost {
		m.chooseAll(n)
		m.table.dropOffers(n)
	}
}

// expireNeighbors runs the hold timer of 8.3 (6.2.2.2 a 4).
func (m *Machine) expireNeighbors() {
	overdue := func(n *neighbor) bool { return m.now >= n.heard+m.config.Hold }
	m.remove(func(n *neighbor) bool { return overdue(n) && !n.twoWay })
	for _, n := range m.neighbors {
		switch {
		case n.silent:
		case overdue(n):
			n.silent = true
			m.chooseAll(n)
			m.table.dropOffers(n)
		default:
			m.armBy(holdTimer, n.heard+m.config.Hold)
		}
	}
}

// chooseAll reconsiders every route that a change in a neighbour can affect.
func (m *Machine) chooseAll(n *neighbor) {
	m.generation++
	for r := range m.table.all {
		o := m.table.offer(r, n)
		if r.installed == n || o.kind != absent && !m.changesNothing(r, n, o) {
			m.choose(r)
		}
	}
}
