// Package topology reads and generates the networks that the simulator and the
// namespace lab run.
package topology

import (
	"fmt"
	"net/netip"
	"time"
)

// Medium is what the links of a topology are made of.
type Medium uint8

const (
	// Wired links are point to point: a node has an interface for each.
	Wired Medium = iota
	// Radio is one shared channel: a node has a single interface, and the
	// links say who hears whom.
	Radio
)

func (m Medium) String() string {
	if m == Radio {
		return "radio"
	}
	return "wired"
}

// Topology is a network of nodes and two-way links.
type Topology struct {
	Name   string
	Medium Medium
	// Range is the radio range in metres, where the links follow from the
	// nodes' positions, and otherwise 0.
	Range float64
	Nodes []Node
	// Links may be parallel, but never join a node to itself.
	Links []Link
	// Config and Flags apply to every router, before the node's own.
	Config map[string]any
	Flags  []string
	// Warnings describe what was repaired or left out while loading.
	Warnings []string
}

// Node is a router or a plain host.
type Node struct {
	// Name is the file's own id for the node.
	Name string
	// Label is a name for people, which may be empty or shared.
	Label string
	// ID is the Weft node id. Unless the file sets it, it is the name where
	// all names are numbers from 1, and else counts from 1 in the file's order.
	ID uint32
	// Position is nil when the file gives none.
	Position *Position
	// Prefixes are the networks behind the node.
	Prefixes []netip.Prefix
	// Config is daemon configuration, as in weftd's own file.
	Config map[string]any
	// Flags are further arguments for weftd.
	Flags []string
	// Host marks a node that runs no daemon.
	Host bool
	// Gateways are a host's default routers.
	Gateways []netip.Addr
}

// Position is a place on a plane, in metres east and north of any origin.
type Position struct{ X, Y float64 }

// Link joins two nodes.
type Link struct {
	// A and B are indexes into [Topology.Nodes].
	A, B int
	// Cost is the file's own figure, or 0 when it has none. For whole numbers
	// see [Topology.Costs].
	Cost float64
	// Rate is in bits per second, or 0 when unknown.
	Rate uint64
	// Delay is one way, or 0 when unknown.
	Delay time.Duration
	// DeliveryAB and DeliveryBA are the shares of packets that arrive from A
	// to B and from B to A. They are 1 on a lossless link.
	DeliveryAB, DeliveryBA float64
	// MTU is 0 for the default.
	MTU int
	// EndA and EndB are the link's interfaces at A and at B.
	EndA, EndB End
}

// End is a link's interface at one node. Both fields are optional.
type End struct {
	Interface string
	Addresses []netip.Prefix
}

// NewLink returns a lossless link between two node indexes.
func NewLink(a, b int) Link {
	return Link{A: a, B: b, DeliveryAB: 1, DeliveryBA: 1}
}

// Joins reports whether the link lies between two node indexes, in either order.
func (l Link) Joins(a, b int) bool {
	return l.A == a && l.B == b || l.A == b && l.B == a
}

// Find returns the index of the node with this name or, failing that, of the
// only node with this label.
func (t *Topology) Find(name string) (int, error) {
	var labelled []int
	for i, node := range t.Nodes {
		if node.Name == name {
			return i, nil
		}
		if node.Label == name && name != "" {
			labelled = append(labelled, i)
		}
	}
	switch len(labelled) {
	case 0:
		return 0, fmt.Errorf("%s has no node %q", t.Name, name)
	case 1:
		return labelled[0], nil
	default:
		return 0, fmt.Errorf("%d nodes of %s are labelled %q: name one by its id", len(labelled), t.Name, name)
	}
}
