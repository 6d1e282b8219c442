package router

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

// Limits on the packets that wait for a path.
const (
	HoldTime            = 10 * time.Second
	MaxHeldBytes        = 4 << 20
	MaxHeldBytesPerHost = 256 << 10
	MaxHeldHosts        = 256
	// askGap is the least time between two requests for the same node.
	askGap = time.Second
	// raceDelay is the wait of a packet that missed although the RIB has a
	// route: the kernel knows of a failure that the RIB is about to hear of.
	raceDelay = 5 * time.Millisecond
)

// Held is a packet that has no path yet.
type Held struct {
	Destination netip.Addr
	Size        int
	// Transit is set when the packet came from a neighbour.
	Transit bool
	// Packet is the driver's own.
	Packet any

	expires time.Duration
}

type waiting struct {
	hosts    []*heldHost
	bytes    int
	asked    map[sdk.NodeID]time.Duration
	deadline time.Duration
	counters Counters
}

// heldHost is the queue for one destination address.
type heldHost struct {
	packets   []Held
	bytes     int
	awaited   []sdk.NodeID
	notBefore time.Duration
}

// Hold takes a packet that went to [forwarding.Miss]. The driver gets it back
// through Release or Refuse. It is false, and the packet dropped, when there
// is no room.
func (r *Router) Hold(now time.Duration, packet Held) bool {
	r.now = now
	w := &r.waiting
	i := slices.IndexFunc(w.hosts, func(h *heldHost) bool { return h.packets[0].Destination == packet.Destination })
	if w.bytes+packet.Size > MaxHeldBytes || i < 0 && len(w.hosts) >= MaxHeldHosts ||
		i >= 0 && w.hosts[i].bytes+packet.Size > MaxHeldBytesPerHost {
		w.counters.NoRoom++
		return false
	}
	if i < 0 {
		host := &heldHost{notBefore: now}
		if _, routed := r.rib.Awaited(packet.Destination); routed {
			host.notBefore += raceDelay
		}
		i, w.hosts = len(w.hosts), append(w.hosts, host)
		w.deadline = min(w.deadline, host.notBefore)
	}
	packet.expires = now + HoldTime
	w.hosts[i].packets = append(w.hosts[i].packets, packet)
	w.hosts[i].bytes += packet.Size
	w.bytes += packet.Size
	w.counters.Held++
	return true
}

// GroupUsed tells the protocol behind a group that it carried traffic. Only
// groups with ThenMiss need to be reported.
func (r *Router) GroupUsed(group forwarding.GroupID) {
	if node, ok := r.rib.NodeOf(group); ok {
		r.deliver(r.selected(node), sdk.PathInUse{Node: node})
	}
}

// Want has an on-demand protocol find a path that carries no traffic yet, or
// keep the one it has. Call it about once a second.
func (r *Router) Want(protocol string, node sdk.NodeID) {
	switch in := r.instance(protocol); {
	case in == nil || !in.info.OnDemand || node == r.settings.Node:
	case r.rib.Reaches(protocol, node):
		r.deliver(in, sdk.PathInUse{Node: node})
	default:
		r.deliver(in, sdk.PathNeeded{Node: node})
	}
}

// reviewHeld releases what has a route, refuses what has waited too long, and
// asks for the rest.
func (r *Router) reviewHeld() {
	w := &r.waiting
	w.deadline = Never
	maps.DeleteFunc(w.asked, func(_ sdk.NodeID, at time.Duration) bool { return at+askGap <= r.now })
	w.hosts = slices.DeleteFunc(w.hosts, func(h *heldHost) bool {
		r.reviewHost(h)
		return len(h.packets) == 0
	})
}

func (r *Router) reviewHost(h *heldHost) {
	w := &r.waiting
	awaited, routed := r.rib.Awaited(h.packets[0].Destination)
	if routed && r.now < h.notBefore {
		w.deadline = min(w.deadline, h.notBefore)
		return
	}
	if routed {
		for _, node := range h.awaited {
			delete(w.asked, node)
		}
		r.dequeue(h, Never, &w.counters.Released, r.driver.Release)
		return
	}
	h.awaited = awaited
	if len(awaited) == 0 {
		r.dequeue(h, Never, &w.counters.Refused, r.driver.Refuse)
	}
	if r.dequeue(h, r.now, &w.counters.Refused, r.driver.Refuse); len(h.packets) == 0 {
		return
	}
	w.deadline = min(w.deadline, h.packets[0].expires)
	transit := !slices.ContainsFunc(h.packets, func(p Held) bool { return !p.Transit })
	for _, node := range awaited {
		if _, asked := w.asked[node]; !asked {
			w.asked[node] = r.now
			r.deliver(r.selected(node), sdk.PathNeeded{Node: node, Transit: transit})
		}
		w.deadline = min(w.deadline, w.asked[node]+askGap)
	}
}

// giveUp refuses the packets that wait for a node and no other.
func (r *Router) giveUp(in *instance, node sdk.NodeID) {
	if in != r.selected(node) {
		return
	}
	w := &r.waiting
	w.hosts = slices.DeleteFunc(w.hosts, func(h *heldHost) bool {
		if slices.Equal(h.awaited, []sdk.NodeID{node}) {
			r.dequeue(h, Never, &w.counters.Refused, r.driver.Refuse)
		}
		return len(h.packets) == 0
	})
}

// dequeue passes on the packets that expire by a time.
func (r *Router) dequeue(h *heldHost, by time.Duration, counter *uint64, pass func(Held)) {
	for len(h.packets) > 0 && h.packets[0].expires <= by {
		packet := h.packets[0]
		h.packets = h.packets[1:]
		h.bytes -= packet.Size
		r.waiting.bytes -= packet.Size
		*counter++
		pass(packet)
	}
}

func (r *Router) selected(node sdk.NodeID) *instance {
	return r.instance(r.rib.Selected(rib.Destination{Node: node, Plane: sdk.DefaultPlane}))
}
