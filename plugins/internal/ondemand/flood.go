package ondemand

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// MaxFloods is the most floods that a node remembers.
	MaxFloods = 8192
	// floodMemory outlasts every copy of a flood, and the replies to it.
	floodMemory = 10 * time.Second
	// floodJitter keeps the relays of a radio from sending together (RFC 5148).
	floodJitter = 10 * time.Millisecond
	// drainDelay lets a request that goes any other way arrive first.
	drainDelay = 300 * time.Millisecond
)

// FloodID names a flood.
type FloodID struct {
	Origin sdk.NodeID
	Number uint32
}

// Floods remembers something about each recent flood. Its zero value is empty.
type Floods[T any] struct {
	byID   map[FloodID]*T
	oldest []remembered
}

type remembered struct {
	id    FloodID
	until time.Duration
}

// Find returns a flood's record, or nil.
func (f *Floods[T]) Find(id FloodID) *T { return f.byID[id] }

// Visit returns a flood's record, and whether it is new. With no room the
// record is nil: to forget a flood early would be to relay it again.
func (f *Floods[T]) Visit(n *Node, id FloodID) (record *T, first bool) {
	for len(f.oldest) > 0 && f.oldest[0].until <= n.Now {
		delete(f.byID, f.oldest[0].id)
		f.oldest = f.oldest[1:]
	}
	if record = f.byID[id]; record != nil {
		return record, false
	}
	if len(f.oldest) >= MaxFloods {
		n.Counters.FloodsRefused++
		return nil, false
	}
	if f.byID == nil {
		f.byID = map[FloodID]*T{}
	}
	record = new(T)
	f.byID[id], f.oldest = record, append(f.oldest, remembered{id, n.Now + floodMemory})
	return record, true
}

// OnRadio reports whether transmissions can collide on any link.
func (n *Node) OnRadio() bool {
	return slices.ContainsFunc(n.links, func(link sdk.Interface) bool { return link.Shared })
}

// Relay calls send when it is this node's turn to pass a flood on.
func (n *Node) Relay(send func()) {
	switch {
	case n.Draining:
		n.After(drainDelay, send)
	case n.OnRadio():
		n.After(n.UpTo(floodJitter), send)
	default:
		send()
	}
}

// AdvertiseOrigin is [Node.Advertise] for the route back to a request's origin.
// Without one it returns an advert that nobody accepts.
func (n *Node) AdvertiseOrigin(route *Route, step uint32) Advert {
	if !route.Valid() {
		return Advert{Label: Label{Rank: Unranked}}
	}
	route.flooded = true
	return n.Advertise(route, step)
}
