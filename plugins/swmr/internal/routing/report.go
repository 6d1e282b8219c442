package routing

import (
	"fmt"
	"maps"
	"strings"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

// primaries are the paths that a source was told of under one sequence number.
type primaries struct {
	seq   uint32
	paths [2]wire.Path
	first [2]sdk.Neighbor
}

func (r *Router) notePrimary(reply wire.Reply, first sdk.Neighbor) {
	found := r.found[reply.Target]
	if found == nil || found.seq != reply.Route.Seq {
		maps.DeleteFunc(r.found, func(node sdk.NodeID, _ *primaries) bool { return !r.Route(node).Valid() })
		found = &primaries{seq: reply.Route.Seq}
		r.found[reply.Target] = found
	}
	found.paths[indexOf(reply)], found.first[indexOf(reply)] = reply.Path, first
}

// Report implements [sdk.Protocol].
func (r *Router) Report(state sdk.Report) {
	top := state.At("swmr")
	r.ReportShared(top)
	top.At("state/counters").Set("backup-offers-sent", r.offersSent)
	top.At("state/counters").Set("backup-offers-taken", r.offersTaken)
	for node, found := range r.found {
		route := r.Route(node)
		for i, path := range found.paths {
			if route.Valid() && route.Seq == found.seq && route.Via(found.first[i]) {
				relays := strings.Trim(fmt.Sprint(path), "[]")
				top.At("paths").Entry("path", "node-id", node, "index", i+1).At("state").Set("relays", relays)
			}
		}
	}
}
