package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/aodv/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// request is what a node remembers of one flood.
type request struct {
	// senders are the neighbours that a reply may go back to. The first used of
	// them have had one.
	senders []sdk.Neighbor
	used    int
}

// receiveRequest is 6.5. Ignoring a deaf neighbour is the blacklist of 6.8.
func (r *Router) receiveRequest(from sdk.Neighbor, m wire.Request) {
	if m.Originator == r.ID || r.Neighbor(from).Deaf {
		return
	}
	record, first := r.requests.Visit(r.Node, ondemand.FloodID{Origin: m.Originator, Number: m.ID})
	if record == nil || !first && !r.settings.GetMultipath() || slices.Contains(record.senders, from) {
		return
	}
	back := r.learn(m.Originator, r.hop(from, m.OriginatorSeq, m.HopCount, m.LastHop))
	// The destination answers copies even if they are not disjoint so far.
	useful := first || m.Destination == r.ID || back.Valid() && back.Via(from)
	if !useful || len(record.senders) >= r.Config.MaxNextHops {
		return
	}
	record.senders = append(record.senders, from)
	route := r.Route(m.Destination)
	switch {
	case m.Destination == r.ID:
		r.replyAsDestination(from, m, first)
	case !first:
	case r.mayAnswer(from, m, route):
		r.replyAsRelay(from, m, route, back)
	case m.TTL > 1:
		r.relay(record, m, back)
	}
}

func (r *Router) relay(record *request, m wire.Request, back *ondemand.Route) {
	latest, _ := r.returns.Visit(r.Node, returnID(m.Originator, m.Destination))
	if latest == nil {
		return
	}
	*latest = record
	r.Relay(func() {
		m.TTL--
		// A hop count of 255 gives nobody a route.
		advert := r.AdvertiseOrigin(back, 1)
		m.HopCount = uint8(min(advert.Rank, wire.MaxTTL))
		if back.Valid() {
			m.OriginatorSeq, m.LastHop = advert.Seq, r.lastHop(back.Hops[0])
		}
		r.Counters.RequestsRelayed++
		r.flood(m)
	})
}

func returnID(originator, destination sdk.NodeID) ondemand.FloodID {
	return ondemand.FloodID{Origin: originator, Number: uint32(destination)}
}

// mayAnswer is 6.6 (ii).
func (r *Router) mayAnswer(from sdk.Neighbor, m wire.Request, route *ondemand.Route) bool {
	fresh := route.Valid() && (m.UnknownSeq || !ondemand.Newer(m.DestinationSeq, route.Seq))
	return fresh && !m.DestinationOnly && !r.Draining && !route.Via(from)
}

// replyAsDestination is 6.6.1. A request for the destination alone gets a new
// number, which no route that leads back to the originator can have.
func (r *Router) replyAsDestination(to sdk.Neighbor, m wire.Request, first bool) {
	if !m.UnknownSeq {
		r.RaiseSeq(m.DestinationSeq)
	}
	if first && m.DestinationOnly {
		r.NextSeq()
	}
	r.Counters.RepliesSent++
	r.Send(to, wire.Reply{
		Destination: r.ID, DestinationSeq: r.AdvertiseSelf().Seq, Originator: m.Originator, Lifetime: milliseconds(r.Config.RouteTimeout),
	}.Encode())
}

// replyAsRelay is 6.6.2 and 6.6.3.
func (r *Router) replyAsRelay(to sdk.Neighbor, m wire.Request, route, back *ondemand.Route) {
	r.sendReply(to, m.Originator, route, route.Hops[0])
	if back.Valid() {
		back.AddPrecursor(route.Hops[0].Neighbor)
		if m.Gratuitous {
			r.sendReply(route.Hops[0].Neighbor, m.Destination, back, back.Hops[0])
		}
	}
}
