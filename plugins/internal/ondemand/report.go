package ondemand

import (
	"slices"
	"strconv"

	"github.com/weftnos/weft/plugins/sdk"
)

// Counters count from the instance's start. The YANG module describes each.
type Counters struct {
	HellosSent, RequestsSent, RequestsRelayed, RepliesSent, ErrorsSent uint64
	Searches, SearchesFailed, Repairs, Failovers                       uint64
	Malformed, Oversize                                                uint64
	NeighborsRefused, RoutesRefused, FloodsRefused, SearchesRefused    uint64
}

// ReportShared writes the state that the shared YANG groupings describe, under
// a protocol's top container.
func (n *Node) ReportShared(top sdk.Report) {
	top.At("state").Set("sequence-number", n.seq)
	n.Counters.report(top.At("state/counters"))
	for _, neighbor := range n.neighbors {
		state := top.At("neighbors").Entry("neighbor", "interface", n.linkName(neighbor.Interface), "address", neighbor.Addr).At("state")
		if neighbor.Named {
			state.Set("node-id", neighbor.Node)
		}
		state.Set("one-way", neighbor.Deaf)
		state.Set("draining", neighbor.Draining)
	}
	for _, route := range n.routes {
		if route.Valid() {
			n.reportRoute(top.At("routes").Entry("route", "node-id", route.Node).At("state"), route)
		}
	}
}

func (n *Node) reportRoute(state sdk.Report, route *Route) {
	names := make([]string, len(route.Hops))
	for i, hop := range route.Hops {
		names[i] = hop.Addr.String() + "%" + n.linkName(hop.Interface)
	}
	state.Set("next-hops", names)
	if via := n.byAddress[route.Hops[0].Neighbor]; via.Named {
		state.Set("next-node", via.Node)
	}
	state.Set("hop-count", route.Distance)
	state.Set("sequence-number", route.Seq)
	state.Set("in-use", n.InUse(route))
}

func (n *Node) linkName(index uint32) string {
	if i := slices.IndexFunc(n.links, func(link sdk.Interface) bool { return link.Index == index }); i >= 0 {
		return n.links[i].Name
	}
	return strconv.Itoa(int(index))
}

func (c Counters) report(at sdk.Report) {
	at.Set("hellos-sent", c.HellosSent)
	at.Set("requests-sent", c.RequestsSent)
	at.Set("requests-relayed", c.RequestsRelayed)
	at.Set("replies-sent", c.RepliesSent)
	at.Set("errors-sent", c.ErrorsSent)
	at.Set("searches", c.Searches)
	at.Set("searches-failed", c.SearchesFailed)
	at.Set("repairs", c.Repairs)
	at.Set("failovers", c.Failovers)
	at.Set("malformed", c.Malformed)
	at.Set("oversize", c.Oversize)
	at.Set("neighbors-refused", c.NeighborsRefused)
	at.Set("routes-refused", c.RoutesRefused)
	at.Set("floods-refused", c.FloodsRefused)
	at.Set("searches-refused", c.SearchesRefused)
}
