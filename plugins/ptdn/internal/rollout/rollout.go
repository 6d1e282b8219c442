// Package rollout moves a node from one table to the next without a loop.
//
// A route changes only after its new next hop has changed the same route, so
// each change spreads outwards from the destination. A packet follows old
// routes, repairs included, until it meets a new one, and from there only new
// ones. Neither stretch has a loop, whatever the two tables are and however
// often a rollout is interrupted. Because a path of d links continues along one
// of d-1, a single number tells the neighbours how far a node has come.
package rollout

import (
	"cmp"
	"math"
	"slices"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// Complete is the depth of a rollout that has installed everything.
const Complete = math.MaxUint16

// Neighbors is what a rollout needs to know of the adjacent nodes.
type Neighbors interface {
	// Links returns the live links to a node, best first.
	Links(node sdk.NodeID) []sdk.Neighbor
	// Depth is how far a node has come with the same topology, or 0.
	Depth(node sdk.NodeID) uint16
}

// Rollout holds the installed routes and those that wait their turn.
type Rollout struct {
	neighbors Neighbors
	nodes     []sdk.NodeID
	installed [][paths.Planes]Route
	table     *paths.Table
	// waiting is in order of depth.
	waiting []slot
	// resolved saves turning a choice into links for each of its destinations.
	resolved map[resolution][]sdk.NextHop
}

type slot struct {
	to    uint16
	depth uint16
	plane paths.Plane
}

// New returns a rollout with nothing installed.
func New(neighbors Neighbors) *Rollout {
	return &Rollout{neighbors: neighbors, resolved: map[resolution][]sdk.NextHop{}}
}

// Begin makes a table the goal, and withdraws the nodes that it lacks.
func (r *Rollout) Begin(nodes []sdk.NodeID, table *paths.Table, out *sdk.Effects) {
	kept := make([][paths.Planes]Route, len(nodes))
	for old, node := range r.nodes {
		if i, ok := slices.BinarySearch(nodes, node); ok {
			kept[i] = r.installed[old]
			continue
		}
		for plane := range paths.Planes {
			r.put(old, plane, Route{}, out)
		}
	}
	r.nodes, r.installed, r.table = nodes, kept, table
	clear(r.resolved)
	r.waiting = make([]slot, 0, len(nodes)*int(paths.Planes))
	for plane := range paths.Planes {
		for to, route := range table.Routes[plane] {
			if route.Depth != 0 {
				r.waiting = append(r.waiting, slot{to: uint16(to), depth: route.Depth, plane: plane})
			}
		}
	}
	slices.SortFunc(r.waiting, func(x, y slot) int { return cmp.Compare(x.depth, y.depth) })
}

// Depth is the number of links up to which every route is installed.
func (r *Rollout) Depth() uint16 {
	if len(r.waiting) == 0 {
		return Complete
	}
	return r.waiting[0].depth - 1
}

// Advance installs the routes whose next hops are ready, least depth first.
func (r *Rollout) Advance(out *sdk.Effects) {
	// Installed slots gather at the front, and the blocked ones behind them.
	done := 0
	for i, s := range r.waiting {
		if s.depth != r.waiting[done].depth {
			break
		}
		if r.ready(s) {
			r.install(s, out)
			r.waiting[i] = r.waiting[done]
			done++
		}
	}
	r.waiting = r.waiting[done:]
	if len(r.waiting) == 0 {
		r.waiting = nil
	}
}

// Force installs all that waits, in disregard of the neighbours.
func (r *Rollout) Force(out *sdk.Effects) {
	for _, s := range r.waiting {
		r.install(s, out)
	}
	r.waiting = nil
}

func (r *Rollout) ready(s slot) bool {
	next := r.table.Choice(s.plane, int(s.to)).Hops()[0].Node
	return r.neighbors.Depth(next) >= s.depth-1 && len(r.neighbors.Links(next)) > 0
}

func (r *Rollout) install(s slot, out *sdk.Effects) {
	route := r.table.Routes[s.plane][s.to]
	r.put(int(s.to), s.plane, Route{NextHops: r.resolve(s.plane, route.Choice), Metric: route.Metric}, out)
}
