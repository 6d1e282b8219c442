package routing

import (
	"time"

	"github.com/weftnos/weft/plugins/aodv/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
)

// The values of section 10.
const (
	ttlStart      = 1
	ttlIncrement  = 2
	ttlThreshold  = 7
	timeoutBuffer = 2
	localAddTTL   = 2
	// maxRepairShare of the network's diameter is MAX_REPAIR_TTL.
	maxRepairShare = 0.3
)

// SendRequest implements [ondemand.Protocol] (6.3).
func (r *Router) SendRequest(search *ondemand.Search) time.Duration {
	ttl, wait := r.ring(search)
	if wait == 0 {
		return 0
	}
	r.NextSeq()
	r.flood(wire.Request{
		Gratuitous:      r.settings.GetGratuitousReply(),
		DestinationOnly: r.settings.GetDestinationOnly() || search.Fresh,
		UnknownSeq:      true,
		ID:              uint32(r.NextRequestID()),
		Destination:     search.Node,
		Originator:      r.ID,
		OriginatorSeq:   r.AdvertiseSelf().Seq,
		TTL:             uint8(ttl),
	})
	return wait
}

// ring returns how far an attempt goes and how long it waits, or zeros when
// there are no more (6.4, 6.12).
func (r *Router) ring(search *ondemand.Search) (ttl int, wait time.Duration) {
	route, attempt := r.Route(search.Node), search.Attempt
	if search.Repair {
		if attempt > 0 {
			return 0, 0
		}
		ttl = int(route.Distance) + localAddTTL
		return ttl, r.roundTrip(ttl + timeoutBuffer)
	}
	if ttl = ttlStart; route.Known() {
		ttl = int(route.Distance) + ttlIncrement
	}
	// A fresh search has traffic on an old route, and no time for rings.
	for ; r.settings.GetExpandingRing() && !search.Fresh && ttl <= ttlThreshold; ttl += ttlIncrement {
		if attempt == 0 {
			return ttl, r.roundTrip(ttl + timeoutBuffer)
		}
		attempt--
	}
	if attempt > int(r.settings.GetRequestRetries()) {
		return 0, 0
	}
	return wire.MaxTTL, r.roundTrip(int(r.settings.GetNetDiameter())) << attempt
}

func (r *Router) roundTrip(hops int) time.Duration {
	return 2 * ondemand.Milliseconds(r.settings.GetNodeTraversalTime()) * time.Duration(hops)
}

// Repairs implements [ondemand.Protocol] (6.12).
func (r *Router) Repairs(route *ondemand.Route) bool {
	return r.settings.GetLocalRepair() && route.Relayed() && float64(route.Distance) <= maxRepairShare*float64(r.settings.GetNetDiameter())
}

// flood sends a request, changed so that this node can use any reply to it.
func (r *Router) flood(m wire.Request) {
	if route := r.Route(m.Destination); route.Known() {
		wanted := route.Seq
		if !route.Valid() && route.Rank != ondemand.Unranked {
			wanted++
		}
		if m.UnknownSeq || ondemand.Newer(wanted, m.DestinationSeq) {
			m.UnknownSeq, m.DestinationSeq = false, wanted
		}
	}
	// In place of 6.13's silence after a reboot.
	m.DestinationOnly = m.DestinationOnly || r.Forgetful()
	r.Send(ondemand.Everyone, m.Encode())
}
