package main

import (
	"maps"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

func (r *router) advertiseAll(out *sdk.Effects) {
	r.send(advertisement{r.self, []sdk.NodeID{r.self}}, out)
	for _, destination := range slices.Sorted(maps.Keys(r.routes)) {
		r.advertise(destination, out)
	}
}

func (r *router) advertise(destination sdk.NodeID, out *sdk.Effects) {
	route, reachable := r.routes[destination]
	trail := []sdk.NodeID{r.self}
	if r.drained {
		trail = slices.Repeat(trail, 1+drainPadding)
	}
	if trail = append(trail, route.trail...); !reachable || len(trail) > maxTrail {
		trail = nil
	}
	r.send(advertisement{destination, trail}, out)
}

func (r *router) sayGoodbye(out *sdk.Effects) {
	for _, destination := range append(slices.Sorted(maps.Keys(r.routes)), r.self) {
		r.send(advertisement{destination: destination}, out)
	}
}

func (r *router) send(a advertisement, out *sdk.Effects) {
	packet := a.encode()
	for _, neighbor := range slices.SortedFunc(maps.Keys(r.neighbors), sdk.Neighbor.Compare) {
		out.Add(sdk.Send{To: neighbor, Payload: packet})
	}
}
