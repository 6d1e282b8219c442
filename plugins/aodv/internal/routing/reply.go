package routing

import (
	"github.com/weftnos/weft/plugins/aodv/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// receiveReply is 6.7.
func (r *Router) receiveReply(from sdk.Neighbor, m wire.Reply) {
	if m.AckRequired {
		r.Send(from, wire.Ack{}.Encode())
	}
	hop := r.hop(from, m.DestinationSeq, m.HopCount, m.LastHop)
	old := r.Route(m.Destination)
	improves := !old.Valid() || hop.Better(ondemand.Label{Seq: old.Seq, Rank: old.Hops[0].Rank})
	route := r.learn(m.Destination, hop)
	if !route.Valid() || m.Originator == r.ID {
		return
	}
	to, found := r.wayBack(m, improves, route.Via(from))
	if !found {
		return
	}
	if back := r.Route(m.Originator); back.Valid() {
		back.AddPrecursor(from)
	}
	if !route.Via(from) {
		hop = route.Hops[0]
	}
	r.sendReply(to, m.Originator, route, hop)
}

// wayBack chooses where a reply goes next. The first for a request always goes
// on, even if this node's route was as good: the originator has none. Further
// ones do if they are better, or give another path and another way back.
func (r *Router) wayBack(m wire.Reply, improves, taken bool) (to sdk.Neighbor, found bool) {
	if latest := r.returns.Find(returnID(m.Originator, m.Destination)); latest != nil {
		record := *latest
		if record.used == 0 || taken && record.used < len(record.senders) {
			record.used++
			return record.senders[record.used-1], true
		}
		if !improves || !taken {
			return to, false
		}
	}
	if back := r.Route(m.Originator); back.Valid() {
		return back.Hops[0].Neighbor, true
	}
	return to, false
}

// sendReply tells a neighbour of a valid route, as reached by one of its hops.
func (r *Router) sendReply(to sdk.Neighbor, originator sdk.NodeID, route *ondemand.Route, by ondemand.Hop) {
	advert := r.Advertise(route, 1)
	route.AddPrecursor(to)
	r.Counters.RepliesSent++
	r.Send(to, wire.Reply{
		HopCount: uint8(advert.Rank), Destination: route.Node, DestinationSeq: advert.Seq, Originator: originator,
		Lifetime: milliseconds(route.Expires() - r.Now), LastHop: r.lastHop(by),
	}.Encode())
}
