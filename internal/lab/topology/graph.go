package topology

import (
	"math"
	"slices"
)

// Neighbors returns, for each node, the sorted indexes of the nodes linked to it.
func (t *Topology) Neighbors() [][]int {
	neighbors := make([][]int, len(t.Nodes))
	for _, link := range t.Links {
		neighbors[link.A] = append(neighbors[link.A], link.B)
		neighbors[link.B] = append(neighbors[link.B], link.A)
	}
	for i := range neighbors {
		slices.Sort(neighbors[i])
		neighbors[i] = slices.Compact(neighbors[i])
	}
	return neighbors
}

// Components returns a number for each node, equal for nodes that are
// connected. The numbers count from 0.
func (t *Topology) Components() []int {
	neighbors := t.Neighbors()
	components := slices.Repeat([]int{-1}, len(t.Nodes))
	count := 0
	for start := range t.Nodes {
		if components[start] >= 0 {
			continue
		}
		components[start] = count
		for queue := []int{start}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbors[queue[0]] {
				if components[next] < 0 {
					components[next] = count
					queue = append(queue, next)
				}
			}
		}
		count++
	}
	return components
}

// MaxCost is the greatest cost that [Topology.Costs] returns.
const MaxCost = math.MaxUint16

// fractionScale keeps a tenth of the cheapest link's cost when rounding.
const fractionScale = 10

// Costs returns each link's cost as a whole number from 1 to [MaxCost], or all
// zeros when the file has no costs. Whole costs in that range stay as they are;
// others are scaled together. A link with no cost among others counts as 1.
func (t *Topology) Costs() []uint32 {
	costs := make([]uint32, len(t.Links))
	if !slices.ContainsFunc(t.Links, func(link Link) bool { return link.Cost > 0 }) {
		return costs
	}
	least, most, whole := math.Inf(1), 0.0, true
	for _, link := range t.Links {
		cost := link.costOrOne()
		least, most = min(least, cost), max(most, cost)
		whole = whole && cost == math.Trunc(cost)
	}
	scale := 1.0
	if !whole {
		scale = max(1, fractionScale/least)
	}
	scale = min(scale, MaxCost/most)
	for i, link := range t.Links {
		costs[i] = uint32(max(1, math.Round(link.costOrOne()*scale)))
	}
	return costs
}

func (l Link) costOrOne() float64 {
	if l.Cost > 0 {
		return l.Cost
	}
	return 1
}

// Distance is the straight line to another position, in metres.
func (p Position) Distance(other Position) float64 {
	return math.Hypot(p.X-other.X, p.Y-other.Y)
}
