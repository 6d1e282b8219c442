package paths

import (
	"cmp"
	"math"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// Potential is the number that 3.2.3 derives from a node's address. The id is
// scrambled (with the SplitMix64 finaliser) so that sums over different sets of
// nodes differ, which sums of the ids themselves would not.
func Potential(id sdk.NodeID) uint64 {
	x := uint64(id) + 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return (x^x>>31)>>17 | 1<<47
}

// drainPenalty is more than any path can cost.
const drainPenalty = 1 << 40

// weight orders paths by cost and then by the potentials along them. Neither
// depends on direction, so the lightest path is the same both ways (6.1).
type weight struct{ cost, potential uint64 }

func (w weight) plus(other weight) weight {
	return weight{cost: w.cost + other.cost, potential: w.potential + other.potential}
}

func (w weight) less(other weight) bool {
	return w.cost < other.cost || w.cost == other.cost && w.potential < other.potential
}

func (w weight) compare(other weight) int {
	return cmp.Or(cmp.Compare(w.cost, other.cost), cmp.Compare(w.potential, other.potential))
}

func (w weight) metric() uint32 {
	return uint32(min(w.cost%drainPenalty, math.MaxUint32))
}

type edge struct {
	a, b int
	weight
}

type arc struct {
	to int
	weight
}

// graph lists each node's arcs, in order of the node they lead to.
type graph [][]arc

func newGraph(nodes int, edges []edge) graph {
	g, degrees, arcs := make(graph, nodes), make([]int, nodes), make([]arc, 2*len(edges))
	for _, e := range edges {
		degrees[e.a]++
		degrees[e.b]++
	}
	for node, degree := range degrees {
		g[node], arcs = arcs[:0:degree], arcs[degree:]
	}
	for _, e := range edges {
		g[e.a] = append(g[e.a], arc{to: e.b, weight: e.weight})
		g[e.b] = append(g[e.b], arc{to: e.a, weight: e.weight})
	}
	for _, arcs := range g {
		slices.SortFunc(arcs, func(x, y arc) int { return cmp.Compare(x.to, y.to) })
	}
	return g
}

// between returns the weight of the link that joins two adjacent nodes.
func (g graph) between(from, to int) weight {
	i, _ := slices.BinarySearchFunc(g[from], to, func(a arc, to int) int { return cmp.Compare(a.to, to) })
	return g[from][i].weight
}

// leg summarises a path. The zero value is the empty path, or none.
type leg struct {
	weight
	first, hops int32
}

func (a arc) leg() leg { return leg{weight: a.weight, first: int32(a.to), hops: 1} }

// then returns the path that follows l and continues along rest.
func (l leg) then(rest leg) leg {
	if l.hops == 0 {
		return rest
	}
	return leg{weight: l.plus(rest.weight), first: l.first, hops: l.hops + rest.hops}
}

// improve replaces l by a candidate that is the first or the lighter.
func (l *leg) improve(candidate leg) bool {
	if l.hops != 0 && !candidate.less(l.weight) {
		return false
	}
	*l = candidate
	return true
}
