package ondemand

import (
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// maxSearches is the most that run at once.
	maxSearches = 1024
	// askSpan covers the gap between two reports that a path is needed.
	askSpan = 2500 * time.Millisecond
	// salvageTime is how long a relay holds packets for a route that broke, in
	// case the source's search passes by.
	salvageTime = 500 * time.Millisecond
	// detourGap is the time between searches for a way round a draining node.
	detourGap = 30 * time.Second
)

// Search is the hunt for one destination.
type Search struct {
	Node sdk.NodeID
	// Attempt counts from 0.
	Attempt int
	// Repair marks a search near a break, before the break is reported.
	Repair bool
	// Fresh asks for a new sequence number, while an old route still forwards.
	Fresh bool

	// ownTraffic says that more than a repair is called for.
	ownTraffic  bool
	wantedUntil time.Duration
	// stale is the number of the route that a fresh search replaces.
	stale     uint32
	replacing bool
}

type searches struct {
	running   map[sdk.NodeID]*Search
	requestID uint16
	// recent holds the times of the requests of the last second.
	recent []time.Duration
}

// NextRequestID numbers a flood. The first is random, so that a node that
// restarts does not repeat itself.
func (n *Node) NextRequestID() uint16 {
	n.requestID++
	return n.requestID
}

// Wanted reports whether traffic goes to a node, or waits for it.
func (n *Node) Wanted(node sdk.NodeID) bool {
	route := n.Route(node)
	return n.running[node] != nil || route.Valid() && n.InUse(route)
}

func (n *Node) pathNeeded(need sdk.PathNeeded) {
	route, search := n.Route(need.Node), n.running[need.Node]
	switch {
	case need.Node == n.ID || route.Valid():
	case n.muted:
		n.Out.Add(sdk.NoPath{Node: need.Node})
	case search != nil:
		search.wantedUntil = n.Now + askSpan
		search.ownTraffic = search.ownTraffic || !need.Transit
	case need.Transit && route != nil && n.Now < route.brokenUntil:
		n.reportUnreachable(need.Node, Everyone)
		n.After(salvageTime, func() {
			if !route.Valid() && n.running[need.Node] == nil {
				n.Out.Add(sdk.NoPath{Node: need.Node})
			}
		})
	default:
		// A relay whose route merely expired searches too, and loses nothing.
		n.search(&Search{Node: need.Node, ownTraffic: !need.Transit})
	}
}

func (n *Node) pathInUse(node sdk.NodeID) {
	route := n.Route(node)
	if !route.Valid() {
		if n.recovering && !n.muted {
			n.search(&Search{Node: node, Fresh: true, ownTraffic: true})
		}
		return
	}
	route.usedUntil = n.Now + useSpan
	n.renew(route)
	if n.tier(route.Hops[0]) == tierDraining && n.Now >= route.nextDetour {
		route.nextDetour = n.Now + detourGap
		n.search(&Search{Node: node, Fresh: true, replacing: true, stale: route.Seq})
	}
}

func (n *Node) search(search *Search) {
	if old := n.running[search.Node]; old != nil && !old.replacing {
		old.wantedUntil = n.Now + askSpan
		return
	}
	if len(n.running) >= maxSearches {
		n.Counters.SearchesRefused++
		return
	}
	if search.Repair {
		n.Counters.Repairs++
	} else {
		n.Counters.Searches++
	}
	search.wantedUntil = n.Now + askSpan
	n.running[search.Node] = search
	n.attempt(search)
}

func (n *Node) attempt(search *Search) {
	if n.running[search.Node] != search {
		return
	}
	if n.muted || n.Now >= search.wantedUntil {
		n.giveUp(search)
		return
	}
	wait := n.rateLimit()
	if wait == 0 {
		if wait = n.protocol.SendRequest(search); wait == 0 {
			n.giveUp(search)
			return
		}
		n.Counters.RequestsSent++
		n.recent = append(n.recent, n.Now)
		if search.Attempt++; search.Attempt > 1 && !search.ownTraffic && !search.replacing {
			n.reportUnreachable(search.Node, Everyone)
		}
	}
	n.After(wait, func() { n.attempt(search) })
}

// rateLimit returns how long the next request has to wait.
func (n *Node) rateLimit() time.Duration {
	for len(n.recent) > 0 && n.recent[0]+time.Second <= n.Now {
		n.recent = n.recent[1:]
	}
	if len(n.recent) < n.Config.RequestRate {
		return 0
	}
	return n.recent[0] + time.Second - n.Now
}

func (n *Node) giveUp(search *Search) {
	delete(n.running, search.Node)
	route := n.Route(search.Node)
	if route.Valid() {
		return
	}
	if search.Repair && route != nil {
		route.brokenUntil = n.Now + brokenSpan
		n.reportBroken(route)
		if search.ownTraffic {
			n.search(&Search{Node: search.Node, ownTraffic: true})
			return
		}
	}
	n.Counters.SearchesFailed++
	n.Out.Add(sdk.NoPath{Node: search.Node})
}

// found ends the search that a route answers.
func (n *Node) found(route *Route) {
	if search := n.running[route.Node]; search != nil && (!search.replacing || route.Seq != search.stale) {
		delete(n.running, route.Node)
	}
}
