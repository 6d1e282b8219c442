// Package paths computes the tables of Y.2615's three routing modes.
//
// Every result is a function of the topology alone, so the dominant node and a
// node that computes for itself arrive at the same table.
package paths

import (
	"cmp"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// Bounds within which no sum in this package overflows.
const (
	MaxNodes = 4096
	MaxCost  = 1<<24 - 1
)

// Node is a member of the domain.
type Node struct {
	ID sdk.NodeID
	// Drained nodes carry transit traffic only where there is no other way.
	Drained bool
}

// Link joins two nodes, at the same cost each way.
type Link struct {
	A, B sdk.NodeID
	Cost uint32
	// Ranked is the cost by which the alternative mode sorts (9.2).
	Ranked uint32
}

// Topology is a connected network, with the ear decomposition of its blocks.
type Topology struct {
	ids []sdk.NodeID
	// ranked is nil while every link's two costs are equal.
	actual, ranked graph
	blocks         []*block
	// places lists, for each node, where it stands in each of its blocks.
	places [][]place
}

// New analyses a connected network. Nodes are in order of id, and at most one
// link joins a pair. The order of the links does not matter.
func New(nodes []Node, links []Link) *Topology {
	t := &Topology{ids: make([]sdk.NodeID, len(nodes))}
	for i, node := range nodes {
		t.ids[i] = node.ID
	}
	actual := t.edges(nodes, links, func(l Link) uint32 { return l.Cost })
	t.actual = newGraph(len(nodes), actual)
	if slices.ContainsFunc(links, func(l Link) bool { return l.Ranked != l.Cost }) {
		t.ranked = newGraph(len(nodes), t.edges(nodes, links, func(l Link) uint32 { return l.Ranked }))
	}
	t.places = make([][]place, len(nodes))
	for _, edges := range biconnected(newGraph(len(nodes), withoutDrained(len(nodes), actual))) {
		b := newBlock(edges)
		for position, node := range b.nodes {
			t.places[node] = append(t.places[node], place{block: len(t.blocks), position: position})
		}
		t.blocks = append(t.blocks, b)
	}
	return t
}

// Nodes returns the ids in order. The caller must not change the slice.
func (t *Topology) Nodes() []sdk.NodeID { return t.ids }

// Index returns a node's position in [Topology.Nodes].
func (t *Topology) Index(id sdk.NodeID) (int, bool) { return slices.BinarySearch(t.ids, id) }

func (t *Topology) edges(nodes []Node, links []Link, cost func(Link) uint32) []edge {
	edges := make([]edge, len(links))
	for i, link := range links {
		a, _ := t.Index(min(link.A, link.B))
		b, _ := t.Index(max(link.A, link.B))
		w := weight{cost: uint64(cost(link)), potential: Potential(link.A) + Potential(link.B)}
		for _, end := range [...]int{a, b} {
			if nodes[end].Drained {
				w.cost += drainPenalty
			}
		}
		edges[i] = edge{a: a, b: b, weight: w}
	}
	return edges
}

// withoutDrained keeps only those links of drained nodes that hold the network
// together. A penalty would not do for the dual planes: on a ring, one of two
// disjoint paths crosses any given node whatever it costs.
func withoutDrained(nodes int, edges []edge) []edge {
	edges = slices.Clone(edges)
	slices.SortFunc(edges, func(x, y edge) int {
		return cmp.Or(x.compare(y.weight), cmp.Compare(x.a, y.a), cmp.Compare(x.b, y.b))
	})
	leader := make([]int, nodes)
	for i := range leader {
		leader[i] = i
	}
	find := func(node int) int {
		for leader[node] != node {
			leader[node] = leader[leader[node]]
			node = leader[node]
		}
		return node
	}
	kept := edges[:0]
	for _, e := range edges {
		a, b := find(e.a), find(e.b)
		if a != b || e.cost < drainPenalty {
			leader[a] = b
			kept = append(kept, e)
		}
	}
	return kept
}

// Block is a part of the network that no single failure divides, or a bridge.
type Block struct {
	// Order lists the nodes by ST number, from v_s to v_t (A.3).
	Order []sdk.NodeID
	// Ears holds the cycle P0, and then each ear that adds a node, from end to
	// end (A.2). A bridge has none.
	Ears [][]sdk.NodeID
}

// Blocks describes the decomposition behind the dual planes.
func (t *Topology) Blocks() []Block {
	blocks := make([]Block, len(t.blocks))
	for i, b := range t.blocks {
		blocks[i].Order = t.names(b.nodes)
		for _, ear := range b.ears {
			blocks[i].Ears = append(blocks[i].Ears, t.names(ear))
		}
	}
	return blocks
}

func (t *Topology) names(nodes []int) []sdk.NodeID {
	ids := make([]sdk.NodeID, len(nodes))
	for i, node := range nodes {
		ids[i] = t.ids[node]
	}
	return ids
}
