package paths

import "slices"

const unplaced = -1

// decomposition is an open ear decomposition (A.2) of a 2-connected graph, and
// the ST numbering that follows from it (A.3).
type decomposition struct {
	graph graph
	ears  [][]int
	// order is the annex's list O_st, and position its inverse.
	order, position []int
}

// decompose grows short ears outwards from the centre, which keeps the two
// paths short (RFC 7811 section 8).
func decompose(g graph) *decomposition {
	d := &decomposition{graph: g, position: slices.Repeat([]int{unplaced}, len(g))}
	cycle := d.firstCycle()
	d.ears = [][]int{cycle}
	d.insert(0, cycle)
	queue := slices.Clone(cycle)
	for i := 0; i < len(queue); i++ {
		for _, a := range g[queue[i]] {
			if d.position[a.to] != unplaced {
				continue
			}
			ear := d.shortestEar(queue[i], a.to)
			if d.position[ear[0]] > d.position[ear[len(ear)-1]] {
				slices.Reverse(ear)
			}
			inner := ear[1 : len(ear)-1]
			d.insert(d.position[ear[0]]+1, inner)
			d.ears = append(d.ears, ear)
			queue = append(queue, inner...)
		}
	}
	return d
}

// firstCycle returns P0 from v_s, its lowest node, round to v_t, the lower of
// that node's two neighbours (A.3 steps 1 to 3).
func (d *decomposition) firstCycle() []int {
	centre := d.graph.centre()
	nearest := slices.MinFunc(d.graph[centre], func(x, y arc) int { return x.compare(y.weight) }).to
	d.position[centre] = 0
	cycle := d.search(nearest, func(from, to int) bool { return from != nearest || to != centre })
	lowest := slices.Index(cycle, slices.Min(cycle))
	cycle = slices.Concat(cycle[lowest:], cycle[:lowest])
	if cycle[1] < cycle[len(cycle)-1] {
		slices.Reverse(cycle[1:])
	}
	return cycle
}

// shortestEar leaves a placed node through a neighbour and ends at another.
func (d *decomposition) shortestEar(start, through int) []int {
	rest := d.search(through, func(_, to int) bool { return to != start })
	return append([]int{start}, rest...)
}

// search returns the lightest path from start to any placed node over allowed
// links. In a 2-connected graph its callers always leave it one.
func (d *decomposition) search(start int, allowed func(from, to int) bool) []int {
	type visit struct {
		weight
		previous int
	}
	visits := map[int]visit{start: {}}
	pending := frontier{{to: start}}
	at := pending.pop()
	for ; d.position[at.to] == unplaced; at = pending.pop() {
		for _, a := range d.graph[at.to] {
			total := at.plus(a.weight)
			if known, seen := visits[a.to]; allowed(at.to, a.to) && (!seen || total.less(known.weight)) {
				visits[a.to] = visit{weight: total, previous: at.to}
				pending.push(arc{to: a.to, weight: total})
			}
		}
	}
	path := []int{at.to}
	for node := at.to; node != start; {
		node = visits[node].previous
		path = append(path, node)
	}
	slices.Reverse(path)
	return path
}

func (d *decomposition) insert(at int, nodes []int) {
	d.order = slices.Insert(d.order, at, nodes...)
	for i := at; i < len(d.order); i++ {
		d.position[d.order[i]] = i
	}
}

// centre estimates the most central node as the one nearest to both ends of a
// longest path, which takes three trees instead of one for each node.
func (g graph) centre() int {
	one := g.tree(farthest(g.tree(0)))
	other := g.tree(farthest(one))
	reach := func(node int) uint64 { return max(one[node].cost, other[node].cost) }
	centre := 0
	for node := range g {
		if reach(node) < reach(centre) {
			centre = node
		}
	}
	return centre
}

func farthest(tree []leg) int {
	far := 0
	for node := range tree {
		if tree[far].less(tree[node].weight) {
			far = node
		}
	}
	return far
}
