package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

// maxRelayed is the most copies of a request that a relay passes on. The target
// needs only two paths.
const maxRelayed = 2

// SendRequest implements [ondemand.Protocol].
func (r *Router) SendRequest(search *ondemand.Search) time.Duration {
	if search.Attempt > r.requestRetries {
		return 0
	}
	r.NextSeq()
	request := wire.Request{
		Discovery:  wire.Discovery{Source: r.ID, Number: r.NextRequestID(), Target: search.Node},
		Back:       r.AdvertiseSelf(),
		Exhaustive: search.Attempt == r.requestRetries,
	}
	r.flood(request)
	return r.requestTimeout << search.Attempt
}

// flood adds what this node knows of the target's number, so that a target that
// has lost it can catch up.
func (r *Router) flood(request wire.Request) {
	if route := r.Route(request.Target); route.Known() && (!request.SeqKnown || ondemand.Newer(route.Seq, request.Seq)) {
		request.SeqKnown, request.Seq = true, route.Seq
	}
	r.send(ondemand.Everyone, wire.Message{Request: &request})
}

// receiveRequest is 2.1.1. Only the target replies, whatever a relay knows.
func (r *Router) receiveRequest(from sdk.Neighbor, request wire.Request) {
	record := r.visit(request.Discovery)
	if record == nil || request.Source == r.ID || slices.Contains(request.Path, r.ID) {
		return
	}
	record.heardFrom(from)
	back := r.Learn(request.Source, ondemand.Hop{Neighbor: from, Advert: request.Back})
	if request.Target == r.ID {
		r.collect(record, request)
		return
	}
	if len(request.Path) == wire.MaxRelays || !worthRelaying(record.copies, request.Path) {
		return
	}
	record.copies = append(record.copies, request.Path)
	r.Relay(func() {
		if r.redundant(record, request) {
			return
		}
		record.relayed++
		request.Path = append(slices.Clip(request.Path), r.ID)
		request.Back = r.AdvertiseOrigin(back, ondemand.RankStep)
		r.Counters.RequestsRelayed++
		r.flood(request)
	})
}

// worthRelaying passes the first copy, and a later one that is no longer and
// shares no relay with it.
func worthRelaying(relayed []wire.Path, path wire.Path) bool {
	if len(relayed) == 0 {
		return true
	}
	return len(relayed) < maxRelayed && len(path) <= len(relayed[0]) && disjoint(path, relayed[0])
}

// disjoint reports whether two paths differ, and have no relay in common.
func disjoint(a, b wire.Path) bool {
	return len(a)+len(b) > 0 && !slices.ContainsFunc(a, func(node sdk.NodeID) bool { return slices.Contains(b, node) })
}
