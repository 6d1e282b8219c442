package ondemand

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// brokenSpan is how long after a break a relay leaves searching to the source.
	brokenSpan = 2500 * time.Millisecond
	// errorGap is the least time between two errors for one destination.
	errorGap = 100 * time.Millisecond
	// errorJitter gathers errors, and keeps those of neighbours apart.
	errorJitter = 4 * time.Millisecond
	// maxErrorRoutes fit a packet in every protocol's encoding.
	maxErrorRoutes = 50
)

// losses are the routes that wait to be reported.
type losses struct{ unreported []*Route }

// ReceiveError handles a neighbour's word that it has no route to a node.
func (n *Node) ReceiveError(from sdk.Neighbor, node sdk.NodeID) {
	if route := n.Route(node); route != nil {
		n.dropHops(route, false, func(hop Hop) bool { return hop.Neighbor == from })
	}
}

// Forget drops the route to a node that every other is told to forget too.
func (n *Node) Forget(node sdk.NodeID) {
	if route := n.Route(node); route != nil {
		route.Hops, route.precursors = nil, nil
		n.install(route)
	}
}

func (n *Node) dropHopsVia(neighbor sdk.Neighbor) {
	for _, route := range n.routes {
		n.dropHops(route, true, func(hop Hop) bool { return hop.Neighbor == neighbor })
	}
}

// dropHops turns to a backup, or else repairs or reports the route. Only the
// node next to the break repairs.
func (n *Node) dropHops(route *Route, nearby bool, gone func(Hop) bool) {
	if !slices.ContainsFunc(route.Hops, gone) {
		return
	}
	first := route.Hops[0]
	route.Hops = slices.DeleteFunc(route.Hops, gone)
	n.install(route)
	if route.Valid() {
		if gone(first) && n.InUse(route) {
			n.Counters.Failovers++
		}
		return
	}
	// Without a rank, a repair could be answered from upstream.
	route.Rank = min(route.Rank, first.Rank+RankStep)
	route.expires, route.brokenUntil = n.Now, n.Now+brokenSpan
	if nearby && n.InUse(route) && n.protocol.Repairs(route) {
		n.search(&Search{Node: route.Node, Repair: true})
		return
	}
	n.reportBroken(route)
}

// reportBroken tells those who may be sending. A route that was learned from a
// request has no precursors, and may carry others' traffic all the same.
func (n *Node) reportBroken(route *Route) {
	if n.InUse(route) && route.flooded {
		route.AddPrecursor(Everyone)
	}
	if route.Relayed() {
		n.queueError(route)
	}
}

// reportUnreachable corrects a neighbour that relies on a route we lack.
func (n *Node) reportUnreachable(node sdk.NodeID, to sdk.Neighbor) {
	if search := n.running[node]; n.recovering || search != nil && search.Repair {
		return
	}
	if route := n.entry(node); route != nil && n.Now >= route.nextError {
		route.AddPrecursor(to)
		n.queueError(route)
	}
}

func (n *Node) queueError(route *Route) {
	route.nextError = n.Now + errorGap
	if len(n.unreported) == 0 {
		n.After(n.UpTo(errorJitter), n.sendErrors)
	}
	if !slices.Contains(n.unreported, route) {
		n.unreported = append(n.unreported, route)
	}
}

// sendErrors uses unicast when one neighbour alone must know (RFC 3561, 6.11).
func (n *Node) sendErrors() {
	lost := slices.DeleteFunc(n.unreported, (*Route).Valid)
	n.unreported = nil
	for some := range slices.Chunk(lost, maxErrorRoutes) {
		var all Route
		for _, route := range some {
			for _, precursor := range route.precursors {
				all.AddPrecursor(precursor)
			}
			route.precursors, route.flooded = nil, false
		}
		to := Everyone
		if len(all.precursors) == 1 && n.byAddress[all.precursors[0]] != nil {
			to = all.precursors[0]
		}
		n.Counters.ErrorsSent++
		n.protocol.SendError(to, some)
	}
}
