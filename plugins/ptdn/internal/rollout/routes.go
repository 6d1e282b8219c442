package rollout

import (
	"iter"
	"slices"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// Route is a path as the core has it. One without next hops is absent.
type Route struct {
	NextHops []sdk.NextHop
	Metric   uint32
}

// Routes yields the installed routes of a plane, in order of destination.
func (r *Rollout) Routes(plane paths.Plane) iter.Seq2[sdk.NodeID, Route] {
	return func(yield func(sdk.NodeID, Route) bool) {
		for to, node := range r.nodes {
			if route := r.installed[to][plane]; len(route.NextHops) > 0 && !yield(node, route) {
				return
			}
		}
	}
}

// Lose takes a link out of every installed route, which leaves the repairs in
// use. Should the link return, only a rollout brings it back.
func (r *Rollout) Lose(link sdk.Neighbor, out *sdk.Effects) {
	clear(r.resolved)
	lost := func(hop sdk.NextHop) bool { return hop.Neighbor == link }
	for to := range r.installed {
		for plane := range paths.Planes {
			if route := r.installed[to][plane]; slices.ContainsFunc(route.NextHops, lost) {
				route.NextHops = slices.DeleteFunc(slices.Clone(route.NextHops), lost)
				r.put(to, plane, route, out)
			}
		}
	}
}

func (r *Rollout) put(to int, plane paths.Plane, route Route, out *sdk.Effects) {
	old := r.installed[to][plane]
	r.installed[to][plane] = route
	switch {
	case len(route.NextHops) == 0:
		if len(old.NextHops) > 0 {
			out.Add(sdk.WithdrawPath{Node: r.nodes[to], Plane: plane.String()})
		}
	case route.Metric != old.Metric || !slices.Equal(route.NextHops, old.NextHops):
		out.Add(sdk.SetPath{Node: r.nodes[to], Plane: plane.String(), NextHops: route.NextHops, Metric: route.Metric})
	}
}

type resolution struct {
	choice     uint16
	protection bool
}

// resolve turns a choice of neighbours into links. A second link to the first
// neighbour is the first backup.
func (r *Rollout) resolve(plane paths.Plane, choice uint16) []sdk.NextHop {
	key := resolution{choice: choice, protection: plane == paths.Protection}
	if hops, ok := r.resolved[key]; ok {
		return hops
	}
	var hops []sdk.NextHop
	neighbors := r.table.Choices[choice].Hops()
	for i, hop := range neighbors {
		links, most := r.neighbors.Links(hop.Node), 1
		if i == 0 {
			most = 2
		}
		for _, link := range links[:min(most, len(links))] {
			next := sdk.NextHop{Neighbor: link}
			if hop.Into != 0 {
				next.Plane = hop.Into.String()
			}
			hops = append(hops, next)
		}
	}
	// Where both dual paths cross to the same neighbour, parallel links part them.
	if key.protection && len(neighbors) == 1 {
		slices.Reverse(hops)
	}
	r.resolved[key] = hops
	return hops
}
