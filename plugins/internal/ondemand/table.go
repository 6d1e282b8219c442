package ondemand

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// MaxRoutes is the most destinations that a node remembers.
	MaxRoutes = 4096
	// useSpan covers the gap between two reports that a path is in use.
	useSpan = 2500 * time.Millisecond
	// maxRank leaves room to add to any rank that is accepted.
	maxRank = 1 << 24
)

type table struct {
	// routes keeps iteration deterministic.
	routes []*Route
	byNode map[sdk.NodeID]*Route
}

// Route returns what is known of a destination, or nil.
func (n *Node) Route(node sdk.NodeID) *Route { return n.byNode[node] }

// InUse reports whether a route has just carried traffic.
func (n *Node) InUse(route *Route) bool { return n.Now < route.usedUntil }

// entry finds or adds a route. A full table gives up the one that has been
// invalid for longest, and returns nil if all are valid.
func (n *Node) entry(node sdk.NodeID) *Route {
	if route := n.byNode[node]; route != nil {
		return route
	}
	if len(n.routes) >= MaxRoutes {
		oldest := slices.MinFunc(n.routes, func(a, b *Route) int { return cmp.Compare(a.expires, b.expires) })
		if oldest.Valid() {
			n.Counters.RoutesRefused++
			return nil
		}
		delete(n.byNode, oldest.Node)
		n.routes = slices.DeleteFunc(n.routes, func(route *Route) bool { return route == oldest })
	}
	route := &Route{Node: node, Label: Label{Rank: Unranked}}
	n.routes, n.byNode[node] = append(n.routes, route), route
	return route
}

// Learn takes a next hop that a request or a reply has shown, if it cannot
// close a loop. It returns the route, valid or not, or nil.
func (n *Node) Learn(node sdk.NodeID, hop Hop) *Route {
	n.stayActive(n.Config.RouteTimeout)
	return n.LearnFor(node, hop, n.Config.RouteTimeout)
}

// LearnFor is [Node.Learn] with a lifetime, and asks no neighbour for hellos.
func (n *Node) LearnFor(node sdk.NodeID, hop Hop, lifetime time.Duration) *Route {
	via := n.byAddress[hop.Neighbor]
	if node == n.ID || via == nil || via.Deaf || hop.Rank > maxRank || hop.Distance == math.MaxUint8 {
		return n.Route(node)
	}
	route := n.entry(node)
	// The destination forwards to nobody, so it is safe whatever its number.
	if route == nil || route.known && !hop.Better(route.Label) && !hop.direct() {
		return route
	}
	if !route.known || Newer(hop.Seq, route.Seq) {
		route.adopt(hop.Seq)
	}
	if i := slices.IndexFunc(route.Hops, func(old Hop) bool { return old.Neighbor == hop.Neighbor }); i >= 0 {
		hop.Order = min(hop.Order, route.Hops[i].Order)
		route.Hops[i] = hop
	} else {
		route.Hops = append(route.Hops, hop)
	}
	route.expires, route.brokenUntil = max(route.expires, n.Now+lifetime), 0
	n.install(route)
	n.found(route)
	return route
}

// adopt moves to a newer number. Next hops under the old one could now choose
// this node in turn, so they go.
func (r *Route) adopt(seq uint32) {
	r.Label, r.known = Label{Seq: seq, Rank: Unranked}, true
	r.Hops = slices.DeleteFunc(r.Hops, func(hop Hop) bool { return !hop.direct() })
}

// Vouch gives a direct route a sequence number of at least seq, on the
// destination's behalf.
func (n *Node) Vouch(route *Route, seq uint32) {
	if route.Direct() && Newer(seq, route.Seq) {
		route.adopt(seq)
		n.install(route)
	}
}

// Advertise returns what to tell others of a valid route. Its rank becomes at
// most step above that of the first next hop, and backups that are no better go.
func (n *Node) Advertise(route *Route, step uint32) Advert {
	route.Rank = min(route.Rank, route.Hops[0].Rank+step)
	route.Hops = slices.DeleteFunc(route.Hops, func(hop Hop) bool { return hop.Rank >= route.Rank })
	n.install(route)
	return Advert{Label: route.Label, Distance: route.Distance}
}

// AdvertiseSelf returns the node's route to itself. Others will depend on its hellos.
func (n *Node) AdvertiseSelf() Advert {
	n.stayActive(n.Config.RouteTimeout)
	return Advert{Label: Label{Seq: n.seq}}
}

// install orders a route's next hops, and tells the core if they changed.
func (n *Node) install(route *Route) {
	if !route.Valid() {
		if route.installed != nil {
			route.installed = nil
			n.Out.Add(sdk.WithdrawPath{Node: route.Node})
		}
		return
	}
	slices.SortStableFunc(route.Hops, func(a, b Hop) int {
		return cmp.Or(cmp.Compare(n.tier(a), n.tier(b)), cmp.Compare(a.Order, b.Order), cmp.Compare(a.Rank, b.Rank))
	})
	route.Hops = route.Hops[:min(len(route.Hops), n.Config.MaxNextHops)]
	distance := route.Hops[0].Distance + 1
	same := func(hop Hop, next sdk.NextHop) bool { return hop.Neighbor == next.Neighbor }
	if distance == route.Distance && slices.EqualFunc(route.Hops, route.installed, same) {
		return
	}
	route.Distance, route.installed = distance, make([]sdk.NextHop, len(route.Hops))
	for i, hop := range route.Hops {
		route.installed[i].Neighbor = hop.Neighbor
	}
	n.Out.Add(sdk.SetPath{Node: route.Node, NextHops: route.installed, Metric: uint32(distance)})
}

// The destination itself comes first, and a draining relay last.
const (
	tierDirect = iota
	tierRelay
	tierDraining
)

func (n *Node) tier(hop Hop) int {
	if hop.direct() {
		return tierDirect
	}
	if via := n.byAddress[hop.Neighbor]; via != nil && via.Draining {
		return tierDraining
	}
	return tierRelay
}

func (n *Node) renew(route *Route) {
	route.expires = max(route.expires, n.Now+n.Config.RouteTimeout)
	n.stayActive(n.Config.RouteTimeout)
}

func (n *Node) expireRoutes() {
	n.routes = slices.DeleteFunc(n.routes, func(route *Route) bool {
		if route.Valid() && n.Now >= route.expires {
			route.Hops, route.precursors = nil, nil
			n.install(route)
		}
		if !n.forgettable(route) {
			return false
		}
		delete(n.byNode, route.Node)
		return true
	})
}

// forgettable reports whether no neighbour can still rely on a route's label.
// One that did would have sent traffic or a keep, and been sent an error.
func (n *Node) forgettable(route *Route) bool {
	idle := n.Now - max(route.expires, route.nextError)
	return !route.Valid() && idle > n.Config.RouteTimeout+n.Config.HoldTime+useSpan && n.running[route.Node] == nil
}
