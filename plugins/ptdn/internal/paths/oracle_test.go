package paths_test

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// network checks tables by following them hop by hop. It shares no code with the
// package: distances come from gonum, and what a failure cuts off from a search
// of the graph without the failed part. Node ids are the indexes from 0.
type network struct {
	nodes  []paths.Node
	links  []paths.Link
	costs  []map[int]int
	tables []*paths.Table
	parts  map[failure][]int
}

// failure is a link, or a node where both ends are the same.
type failure struct{ low, high int }

var intact = failure{-1, -1}

func between(a, b int) failure { return failure{min(a, b), max(a, b)} }

func (f failure) blocks(from, to int) bool { return f == between(from, to) || f == between(to, to) }

func newNetwork(size int, links []paths.Link) *network {
	n := &network{links: links, costs: make([]map[int]int, size), parts: map[failure][]int{}}
	for i := range size {
		n.nodes = append(n.nodes, paths.Node{ID: sdk.NodeID(i)})
		n.costs[i] = map[int]int{}
	}
	for _, link := range links {
		n.costs[link.A][int(link.B)] = int(link.Cost)
		n.costs[link.B][int(link.A)] = int(link.Cost)
	}
	return n
}

func (n *network) solve() *network {
	solver := paths.New(n.nodes, n.links).Solver()
	n.tables = nil
	for i := range n.nodes {
		n.tables = append(n.tables, solver.Table(i))
	}
	return n
}

// connected reports whether two nodes still reach each other after a failure.
func (n *network) connected(f failure, a, b int) bool {
	if n.parts[f] == nil {
		part := make([]int, len(n.nodes))
		var spread func(node, label int)
		spread = func(node, label int) {
			part[node] = label
			for next := range n.costs[node] {
				if part[next] == 0 && !f.blocks(node, next) && !f.blocks(next, node) {
					spread(next, label)
				}
			}
		}
		for node := range part {
			if part[node] == 0 {
				spread(node, node+1)
			}
		}
		n.parts[f] = part
	}
	return n.parts[f][a] == n.parts[f][b]
}

// forward returns a packet's path, or nil if it is dropped or loops.
func (n *network) forward(plane paths.Plane, from, to int, f failure) []int {
	visited := []int{from}
	for from != to {
		hops := n.tables[from].Choice(plane, to).Hops()
		live := slices.IndexFunc(hops, func(hop paths.Hop) bool { return !f.blocks(from, int(hop.Node)) })
		if live < 0 || len(visited) > len(n.nodes)*int(paths.Planes) {
			return nil
		}
		if hops[live].Into != 0 {
			plane = hops[live].Into
		}
		from = int(hops[live].Node)
		visited = append(visited, from)
	}
	return visited
}

func (n *network) cost(visited []int) (total int) {
	for i := 1; i < len(visited); i++ {
		total += n.costs[visited[i-1]][visited[i]]
	}
	return total
}

func (n *network) check() error {
	g := simple.NewWeightedUndirectedGraph(0, 0)
	for _, l := range n.links {
		g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(l.A), simple.Node(l.B), float64(l.Cost)))
	}
	for to := range n.nodes {
		distances := path.DijkstraFrom(simple.Node(to), g)
		for from := range n.nodes {
			if from == to {
				continue
			}
			if err := n.checkPair(from, to, int(distances.WeightTo(int64(from)))); err != nil {
				return fmt.Errorf("from %d to %d: %w", from, to, err)
			}
		}
	}
	return nil
}

func (n *network) checkPair(from, to, distance int) error {
	var visited [paths.Planes][]int
	for plane := range paths.Planes {
		visited[plane] = n.forward(plane, from, to, intact)
		if err := n.checkRoute(plane, from, to, visited[plane]); err != nil {
			return fmt.Errorf("%s plane: %w", plane, err)
		}
	}
	if cost := n.cost(visited[paths.Shortest]); cost != distance {
		return fmt.Errorf("shortest path costs %d, not %d", cost, distance)
	}
	if back := reversed(n.forward(paths.Shortest, to, from, intact)); !slices.Equal(back, visited[paths.Shortest]) {
		return fmt.Errorf("shortest path is %v one way and %v the other", visited[paths.Shortest], back)
	}
	return n.checkDisjoint(visited[paths.Working], visited[paths.Protection])
}

// checkRoute fails the first link and then the first node of a path. A failure
// further on is the first of another node's route, which is checked in its turn.
func (n *network) checkRoute(plane paths.Plane, from, to int, visited []int) error {
	route := n.tables[from].Routes[plane][to]
	if int(route.Depth) != len(visited)-1 || int(route.Metric) != n.cost(visited) {
		return fmt.Errorf("route %+v does not describe the path %v", route, visited)
	}
	for _, hop := range n.tables[from].Choice(plane, to).Hops() {
		if n.costs[from][int(hop.Node)] == 0 {
			return fmt.Errorf("next hop %d is no neighbour", hop.Node)
		}
	}
	for _, f := range []failure{between(from, visited[1]), between(visited[1], visited[1])} {
		if n.connected(f, from, to) && n.forward(plane, from, to, f) == nil {
			return fmt.Errorf("does not survive the failure %v", f)
		}
	}
	return nil
}

// checkDisjoint allows two paths to share only what separates their ends.
func (n *network) checkDisjoint(working, protection []int) error {
	from, to := working[0], working[len(working)-1]
	for i := 1; i < len(working); i++ {
		j := slices.Index(protection, working[i])
		if j < 0 {
			continue
		}
		if working[i] != to && n.connected(between(working[i], working[i]), from, to) {
			return fmt.Errorf("%v and %v share node %d needlessly", working, protection, working[i])
		}
		sameLink := protection[j-1] == working[i-1] || j+1 < len(protection) && protection[j+1] == working[i-1]
		if sameLink && n.connected(between(working[i-1], working[i]), from, to) {
			return fmt.Errorf("%v and %v share the link to %d needlessly", working, protection, working[i])
		}
	}
	return nil
}

func reversed(visited []int) []int {
	slices.Reverse(visited)
	return visited
}
