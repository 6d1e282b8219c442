package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

const (
	// An offer lets the reply and the first data go by, and then waits a random
	// time, so that rivals hear one another.
	offerDelay  = 30 * time.Millisecond
	offerJitter = 100 * time.Millisecond
	// enoughOffers for one node make further ones pointless.
	enoughOffers = 1
	// backupStep ranks a backup between the two nodes that it bridges.
	backupStep = ondemand.RankStep / 2
)

// offering is a node's intention to be a backup for another.
type offering struct {
	to     sdk.NodeID
	rivals int
}

// overhear is step 3 of 2.1.2, for a reply on its way to the node next.
func (r *Router) overhear(record *discovery, reply wire.Reply, hop ondemand.Hop, next sdk.NodeID) {
	route := r.Route(reply.Target)
	switch {
	case reply.Target == r.ID:
	case reply.Source == r.ID || slices.Contains(reply.Path, r.ID) || slices.Contains(reply.Other, r.ID):
		r.Learn(reply.Target, hop)
	case record.offering == nil && !r.Draining && r.NeighborNamed(next) != nil:
		r.Learn(reply.Target, hop)
		record.offering = &offering{to: next}
		r.After(offerDelay+r.UpTo(offerJitter), func() { r.offer(record, reply.Discovery) })
	case route.Valid() && route.Seq == hop.Seq:
		r.Learn(reply.Target, hop)
	}
}

// offer sends the RREP_AP, unless the node has come to be on a primary path.
func (r *Router) offer(record *discovery, d wire.Discovery) {
	route := r.Route(d.Target)
	if !route.Valid() || record.primary() || record.offering.rivals >= enoughOffers {
		return
	}
	route.AddPrecursor(ondemand.Everyone)
	r.offersSent++
	offer := wire.Offer{Discovery: d, To: record.offering.to, Route: r.Advertise(route, backupStep)}
	r.send(ondemand.Everyone, wire.Message{Offer: &offer})
}

// receiveOffer is step 4. No node passes an offer on.
func (r *Router) receiveOffer(from sdk.Neighbor, offer wire.Offer) {
	record := r.discoveries.Find(floodOf(offer.Discovery))
	switch {
	case record == nil:
	case record.primary():
		if route := r.Learn(offer.Target, ondemand.Hop{Neighbor: from, Advert: offer.Route, Order: orderBackup}); route.Valid() && route.Via(from) {
			r.offersTaken++
		}
	case record.offering != nil && record.offering.to == offer.To:
		record.offering.rivals++
	}
}

func (d *discovery) primary() bool { return d.passed != [2]bool{} }
