package whatif

import "github.com/weftnos/weft/internal/lab/sim"

// graph is the routers and the working links between them.
type graph struct {
	index map[*sim.Node]int
	links []*sim.Link
}

func newGraph(network *sim.Network) graph {
	g := graph{index: map[*sim.Node]int{}}
	for i, node := range network.Routers() {
		g.index[node] = i
	}
	for _, link := range network.Links {
		_, a := g.index[link.A]
		_, b := g.index[link.B]
		if a && b && link.Up() {
			g.links = append(g.links, link)
		}
	}
	return g
}

// partition gives routers that are connected the same leader.
type partition struct {
	leader []int
	count  int
}

func (p partition) find(node int) int {
	for p.leader[node] != node {
		p.leader[node] = p.leader[p.leader[node]]
		node = p.leader[node]
	}
	return node
}

func (p partition) joins(a, b int) bool { return p.find(a) == p.find(b) }

// without returns the parts that remain of the graph after a failure.
func (g graph) without(deadLink *sim.Link, deadNode *sim.Node) partition {
	p := partition{leader: make([]int, len(g.index)), count: len(g.index)}
	for i := range p.leader {
		p.leader[i] = i
	}
	if deadNode != nil {
		p.count--
	}
	for _, link := range g.links {
		if link == deadLink || link.A == deadNode || link.B == deadNode {
			continue
		}
		if a, b := p.find(g.index[link.A]), p.find(g.index[link.B]); a != b {
			p.leader[a] = b
			p.count--
		}
	}
	return p
}
