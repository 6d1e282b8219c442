package router

import (
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/plugins/sdk"
)

// instance is a protocol on this node, across the restarts of its process.
type instance struct {
	info    sdk.Info
	running bool
	// epoch rises with each start. What bears an older one is stale.
	epoch     uint32
	graceEnds time.Duration
	status    Status

	planes        []sdk.Plane
	senseInterval time.Duration
	sensing       bool
	watched       map[sdk.Neighbor]bool
	staleWatched  map[sdk.Neighbor]bool
	announced     map[netip.Prefix]announcement
	locator       directory.Entry
	// domain and resolutions hold what the instance was last told. domain is
	// nil until it asks.
	domain      map[netip.Prefix]sdk.DomainRoute
	resolutions []sdk.Resolution
}

// Status describes an attached protocol.
type Status struct {
	Synchronized bool
	// Invalid counts refused effects, and LastInvalid says why the latest was.
	Invalid     uint64
	LastInvalid string
}

// Attach starts a protocol, or the successor of a suspended one. It delivers
// start, with Node and Seed filled in, and then the present links. The first
// routing protocol becomes the active one.
func (r *Router) Attach(now time.Duration, info sdk.Info, start sdk.Start) {
	r.Suspend(now, info.Name)
	in := r.instance(info.Name)
	if in == nil {
		in = &instance{
			graceEnds: Never, announced: map[netip.Prefix]announcement{},
			watched: map[sdk.Neighbor]bool{}, staleWatched: map[sdk.Neighbor]bool{},
		}
		r.instances = append(r.instances, in)
	} else {
		start.Restarted = true
	}
	in.info, in.running = info, true
	in.epoch++
	r.rib.SetOnDemand(info.Name, info.OnDemand)
	if info.Role == sdk.Routing && r.rib.Active() == "" {
		r.rib.Activate(info.Name)
	}
	start.Node, start.Seed = r.settings.Node, r.random.Uint64()
	r.deliver(in, start)
	if r.draining {
		r.deliver(in, sdk.Drain{On: true})
	}
	for _, l := range r.links {
		r.deliver(in, sdk.InterfaceUp{Interface: l.Interface})
	}
	for origin, entry := range r.directory.All() {
		if entry.Locator != "" && entry.Port == info.Port {
			r.deliver(in, sdk.Locator{Node: origin, Value: []byte(entry.Locator)})
		}
	}
}

// Suspend notes that a protocol's process has gone. All that it set stays until
// a successor has synchronised, or the grace time ends.
func (r *Router) Suspend(now time.Duration, protocol string) {
	r.now = now
	in := r.instance(protocol)
	if in == nil || !in.running {
		return
	}
	in.running, in.sensing, in.status.Synchronized = false, false, false
	in.graceEnds = min(in.graceEnds, now+r.Grace)
	in.domain, in.resolutions = nil, nil
	for _, neighbor := range sortedNeighbors(in.watched) {
		r.setWatch(in.staleWatched, neighbor, true)
		r.setWatch(in.watched, neighbor, false)
	}
	r.timers.cancelAll(in)
	r.updateObserver()
}

// Detach removes a protocol and all that it set.
func (r *Router) Detach(now time.Duration, protocol string) {
	r.Suspend(now, protocol)
	in := r.instance(protocol)
	if in == nil {
		return
	}
	r.sweep(in)
	r.publishLocator(in, nil)
	r.instances = slices.DeleteFunc(r.instances, func(other *instance) bool { return other == in })
	if r.rib.Active() == protocol {
		r.rib.Activate("")
	}
	r.rib.SetOnDemand(protocol, false)
	r.updatePlanes()
	r.updateSenseInterval()
}

// Status returns the status of a protocol, if it is attached.
func (r *Router) Status(protocol string) (Status, bool) {
	if in := r.instance(protocol); in != nil {
		return in.status, true
	}
	return Status{}, false
}

// SetDrain asks every protocol to steer transit traffic away, or to stop.
func (r *Router) SetDrain(on bool) {
	if on != r.draining {
		r.draining = on
		r.broadcast(sdk.Drain{On: on})
	}
}

func (r *Router) endGrace(in *instance) {
	r.driver.Perform(in.info.Name, sdk.Log{Level: slog.LevelWarn, Message: "grace time ended; removing stale routes"})
	r.sweep(in)
}

// sweep removes what no running process has set.
func (r *Router) sweep(in *instance) {
	in.graceEnds = Never
	current := in.epoch
	if !in.running {
		current++
	}
	r.rib.WithdrawPathsBefore(in.info.Name, current)
	r.rib.RemoveBefore(in.info.Name, current)
	r.retractBefore(in, current)
	for _, neighbor := range sortedNeighbors(in.staleWatched) {
		r.setWatch(in.staleWatched, neighbor, false)
	}
}

// updatePlanes gives the RIB every protocol's planes. Of two that share a name
// or a DSCP, the one that came first stays.
func (r *Router) updatePlanes() {
	var planes []sdk.Plane
	for _, in := range r.instances {
		for _, plane := range in.planes {
			if !slices.ContainsFunc(planes, func(p sdk.Plane) bool { return p.Name == plane.Name || p.DSCP == plane.DSCP }) {
				planes = append(planes, plane)
			}
		}
	}
	r.rib.SetPlanes(planes)
}

func (r *Router) deliver(in *instance, event sdk.Event) {
	if in != nil && in.running {
		r.driver.Deliver(in.info.Name, event)
	}
}

func (r *Router) broadcast(event sdk.Event) {
	for _, in := range r.instances {
		r.deliver(in, event)
	}
}

func (r *Router) instance(name string) *instance {
	for _, in := range r.instances {
		if in.info.Name == name {
			return in
		}
	}
	return nil
}
