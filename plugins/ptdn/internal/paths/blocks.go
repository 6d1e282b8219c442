package paths

import "slices"

// block is a 2-connected part of the network, or a bridge. Within it a node
// goes by its position: its ST number, counted from 0.
type block struct {
	// nodes maps positions to the topology's indexes, which ears holds too.
	nodes []int
	ears  [][]int
	// graph lacks the link from v_t back to v_s, whose weight is closing.
	graph   graph
	closing weight
}

// place is a node's position in a block.
type place struct{ block, position int }

// biconnected splits a connected graph's edges into blocks (Hopcroft and Tarjan).
func biconnected(g graph) [][]edge {
	var blocks [][]edge
	var open []edge
	depth := make([]int, len(g))
	var visit func(node, parent int) (low int)
	visit = func(node, parent int) int {
		low := depth[node]
		for _, a := range g[node] {
			e := edge{a: node, b: a.to, weight: a.weight}
			switch {
			case depth[a.to] == 0:
				mark := len(open)
				open = append(open, e)
				depth[a.to] = depth[node] + 1
				reach := visit(a.to, node)
				if reach >= depth[node] {
					blocks = append(blocks, slices.Clone(open[mark:]))
					open = open[:mark]
				}
				low = min(low, reach)
			case a.to != parent && depth[a.to] < depth[node]:
				open = append(open, e)
				low = min(low, depth[a.to])
			}
		}
		return low
	}
	depth[0] = 1
	visit(0, -1)
	return blocks
}

func newBlock(edges []edge) *block {
	if len(edges) == 1 {
		bridge := edges[0]
		return &block{
			nodes:   []int{min(bridge.a, bridge.b), max(bridge.a, bridge.b)},
			graph:   newGraph(2, []edge{{a: 0, b: 1, weight: bridge.weight}}),
			closing: bridge.weight,
		}
	}
	members := compact(edges)
	d := decompose(newGraph(len(members), edges))
	b := &block{nodes: pick(members, d.order)}
	for _, ear := range d.ears {
		b.ears = append(b.ears, pick(members, ear))
	}
	var oriented []edge
	for _, e := range edges {
		e.a, e.b = d.position[e.a], d.position[e.b]
		if min(e.a, e.b) == 0 && max(e.a, e.b) == len(members)-1 {
			b.closing = e.weight
		} else {
			oriented = append(oriented, e)
		}
	}
	b.graph = newGraph(len(members), oriented)
	return b
}

// compact renumbers the ends of edges from 0, keeping their order, and returns
// the former numbers.
func compact(edges []edge) []int {
	var members []int
	for _, e := range edges {
		members = append(members, e.a, e.b)
	}
	slices.Sort(members)
	members = slices.Compact(members)
	for i, e := range edges {
		edges[i].a, _ = slices.BinarySearch(members, e.a)
		edges[i].b, _ = slices.BinarySearch(members, e.b)
	}
	return members
}

func pick(values, indexes []int) []int {
	picked := make([]int, len(indexes))
	for i, index := range indexes {
		picked[i] = values[index]
	}
	return picked
}
