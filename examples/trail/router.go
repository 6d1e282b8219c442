package main

import (
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// These are counted in advertisement intervals.
const (
	// listenTicks is how long a new instance takes to hear from every neighbour.
	listenTicks = 2
	// holdTicks is long enough for a neighbour to restart and listen.
	holdTicks = 6
)

// drainPadding makes a trail through a drained node look this much longer.
const drainPadding = 16

// router is one node's instance.
type router struct {
	table
	interval time.Duration
	ticks    int
	// synchronizesAt is the tick by which every route has been heard of.
	synchronizesAt int
	// quiet is set while a successor listens. Its predecessor's paths still
	// forward, and acting on half a picture would only disturb them.
	quiet   bool
	drained bool
	routes  map[sdk.NodeID]offer
}

func newRouter() *router {
	return &router{table: newTable(), routes: map[sdk.NodeID]offer{}}
}

// Handle implements [sdk.Protocol].
func (r *router) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	switch event := event.(type) {
	case sdk.Start:
		r.self, r.quiet, r.synchronizesAt = event.Node, event.Restarted, listenTicks
		if event.Restarted {
			// In an upgrade of the whole network, the neighbours are listening too.
			r.synchronizesAt = holdTicks
		}
		r.configure(now, event.Config, out)
	case sdk.Configure:
		r.configure(now, event.Config, out)
	case sdk.NeighborUp:
		r.neighbors[event.Neighbor] = true
		r.chooseAll(out)
		r.advertiseAll(out)
	case sdk.NeighborLost:
		r.forget(func(n sdk.Neighbor) bool { return n == event.Neighbor })
		r.chooseAll(out)
	case sdk.InterfaceDown:
		r.forget(func(n sdk.Neighbor) bool { return n.Interface == event.Index })
		r.chooseAll(out)
	case sdk.Packet:
		r.receive(now, event, out)
	case sdk.Timer:
		r.tick(now, out)
	case sdk.Drain:
		r.drained = event.On
		r.advertiseAll(out)
	case sdk.Stop:
		if !event.Restarting {
			r.sayGoodbye(out)
		}
	}
}

func (r *router) configure(now time.Duration, config []byte, out *sdk.Effects) {
	r.interval = parseInterval(config)
	out.Add(sdk.Sense{Interval: r.interval})
	out.Add(sdk.SetTimer{At: now + r.interval})
}

func (r *router) receive(now time.Duration, packet sdk.Packet, out *sdk.Effects) {
	heard, err := decode(packet.Payload)
	if err != nil {
		out.Add(sdk.Malformed{From: packet.From, Reason: err.Error()})
		return
	}
	r.learn(heard.destination, offer{packet.From, heard.trail, now + holdTicks*r.interval})
	r.choose(heard.destination, out)
}

func (r *router) tick(now time.Duration, out *sdk.Effects) {
	r.ticks++
	r.quiet = r.quiet && r.ticks < listenTicks
	r.drop(func(o offer) bool { return o.expires <= now })
	r.chooseAll(out)
	r.advertiseAll(out)
	if r.ticks == r.synchronizesAt {
		out.Add(sdk.Synchronized{})
	}
	out.Add(sdk.SetTimer{At: now + r.interval})
}

// chooseAll sorts, because the order of effects must not follow a map's.
func (r *router) chooseAll(out *sdk.Effects) {
	known := slices.AppendSeq(slices.Collect(maps.Keys(r.offers)), maps.Keys(r.routes))
	slices.Sort(known)
	for _, destination := range slices.Compact(known) {
		r.choose(destination, out)
	}
}

// choose tells the core and the neighbours when the best offer has changed.
func (r *router) choose(destination sdk.NodeID, out *sdk.Effects) {
	best, old := r.best(destination), r.routes[destination]
	if r.quiet || best.from == old.from && slices.Equal(best.trail, old.trail) {
		return
	}
	if best.trail == nil {
		delete(r.routes, destination)
		out.Add(sdk.WithdrawPath{Node: destination})
	} else {
		r.routes[destination] = best
		out.Add(sdk.SetPath{Node: destination, NextHops: []sdk.NextHop{{Neighbor: best.from}}, Metric: uint32(len(best.trail))})
	}
	r.advertise(destination, out)
}

// Report implements [sdk.Protocol].
func (r *router) Report(state sdk.Report) {
	state.At("trail/state").Set("refused-offers", r.refused)
	for destination, route := range r.routes {
		state.At("trail/routes").Entry("route", "node-id", destination).At("state").Set("trail", route.trail)
	}
}
