package ondemand

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// MaxNeighbors is the most neighbours that a node keeps.
const MaxNeighbors = 1024

// Neighbor is an address that was heard within the hold time.
type Neighbor struct {
	sdk.Neighbor
	// Node is valid once Named is set.
	Node  sdk.NodeID
	Named bool
	Heard time.Duration
	// Deaf says that its hellos have left us out for a hold time.
	Deaf     bool
	Draining bool
	// Hears are the nodes that its last hello named.
	Hears []sdk.NodeID

	greeted bool
	epoch   uint16
	// listed is when it last had reason not to be thought deaf.
	listed time.Duration
	// excused is the end of a silence that it announced.
	excused time.Duration
}

type neighborhood struct {
	neighbors []*Neighbor
	byAddress map[sdk.Neighbor]*Neighbor

	// The node has routes until activeUntil, and a neighbour until solicitedUntil.
	activeUntil, solicitedUntil time.Duration
	activeSince                 time.Duration
	helloDue                    bool
	lastHello                   time.Duration
}

// Neighbor returns the neighbour at an address, or nil. The sender of the
// packet being received is always there.
func (n *Node) Neighbor(address sdk.Neighbor) *Neighbor { return n.byAddress[address] }

// Neighborhood returns the neighbours, and whether all have had time to answer
// this node's hellos. An idle neighbour is otherwise unknown.
func (n *Node) Neighborhood() (neighbors []*Neighbor, complete bool) {
	return n.neighbors, n.Now < n.activeUntil && n.Now >= n.activeSince+n.Config.HoldTime
}

// NeighborNamed returns a link to a node that is not known to be deaf, or nil.
func (n *Node) NeighborNamed(node sdk.NodeID) *Neighbor {
	for _, neighbor := range n.neighbors {
		if neighbor.Named && neighbor.Node == node && !neighbor.Deaf {
			return neighbor
		}
	}
	return nil
}

// Name records which node has an address.
func (n *Node) Name(address sdk.Neighbor, node sdk.NodeID) {
	neighbor := n.byAddress[address]
	if neighbor.Named && neighbor.Node != node {
		n.dropHopsVia(address)
	}
	neighbor.Node, neighbor.Named = node, true
}

// Excuse keeps a neighbour that will send nothing until some time. It remains
// the next hop to itself, and to no other node.
func (n *Node) Excuse(neighbor *Neighbor, until time.Duration) {
	neighbor.excused = until
	n.Out.Add(sdk.Watch{Neighbor: neighbor.Neighbor, Stop: true})
	for _, route := range n.routes {
		n.dropHops(route, true, func(hop Hop) bool { return hop.Neighbor == neighbor.Neighbor && !hop.direct() })
	}
}

// hear notes a packet, and is false if there is no room for its sender.
func (n *Node) hear(address sdk.Neighbor) bool {
	neighbor := n.byAddress[address]
	if neighbor == nil {
		if len(n.neighbors) >= MaxNeighbors {
			n.Counters.NeighborsRefused++
			return false
		}
		neighbor = &Neighbor{Neighbor: address, listed: n.Now}
		n.neighbors, n.byAddress[address] = append(n.neighbors, neighbor), neighbor
		n.Out.Add(sdk.Watch{Neighbor: address})
	}
	neighbor.Heard = n.Now
	return true
}

func (n *Node) neighborsByLink() map[uint32][]*Neighbor {
	byLink := map[uint32][]*Neighbor{}
	for _, neighbor := range n.neighbors {
		byLink[neighbor.Interface] = append(byLink[neighbor.Interface], neighbor)
	}
	return byLink
}

func (n *Node) neighborLost(address sdk.Neighbor) {
	// A silent neighbour answers no probe, and is not lost for that.
	n.loseNeighbors(func(neighbor *Neighbor) bool { return neighbor.Neighbor == address && n.Now >= neighbor.excused })
}

func (n *Node) expireNeighbors() {
	n.loseNeighbors(func(neighbor *Neighbor) bool {
		return n.Now > neighbor.Heard+n.Config.HoldTime && n.Now >= neighbor.excused
	})
}

func (n *Node) loseNeighbors(gone func(*Neighbor) bool) {
	var lost []sdk.Neighbor
	n.neighbors = slices.DeleteFunc(n.neighbors, func(neighbor *Neighbor) bool {
		if !gone(neighbor) {
			return false
		}
		lost = append(lost, neighbor.Neighbor)
		delete(n.byAddress, neighbor.Neighbor)
		return true
	})
	for _, address := range lost {
		n.dropHopsVia(address)
		n.Out.Add(sdk.Watch{Neighbor: address, Stop: true})
	}
}
