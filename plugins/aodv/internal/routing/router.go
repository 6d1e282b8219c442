// Package routing is AODV's state machine. Clause numbers are those of RFC 3561.
//
// A node floods a request in growing rings (search.go). Each relay learns the
// way back, and the first node with a fresh route replies (request.go). The
// reply lays the route on its way back (reply.go). With multipath, later copies
// of a request and further replies give link-disjoint backups, as in AOMDV.
// Package ondemand maintains the routes, and a rank there is a hop count here.
package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/aodv/internal/model"
	"github.com/weftnos/weft/plugins/aodv/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Router is one instance.
type Router struct {
	*ondemand.Node
	settings *model.Aodv

	requests ondemand.Floods[request]
	// returns has the latest request of each originator for each destination,
	// which is all that a reply names.
	returns ondemand.Floods[*request]
}

// New returns a router that waits for [sdk.Start].
func New() *Router {
	r := &Router{}
	r.Node = ondemand.NewNode(r)
	return r
}

// Configure implements [ondemand.Protocol].
func (r *Router) Configure(data []byte) (ondemand.Config, error) {
	settings, err := model.Decode(data)
	if err != nil {
		return ondemand.Config{}, err
	}
	r.settings = settings
	config := ondemand.ConfigOf(settings)
	if settings.GetMultipath() {
		config.MaxNextHops = int(settings.GetMaxPaths())
	}
	return config, nil
}

// Report implements [sdk.Protocol].
func (r *Router) Report(state sdk.Report) { r.ReportShared(state.At("aodv")) }

// Receive implements [ondemand.Protocol].
func (r *Router) Receive(from sdk.Neighbor, payload []byte) error {
	message, err := wire.Decode(payload)
	if err != nil {
		return err
	}
	switch m := message.(type) {
	case wire.Request:
		if !r.mayBeEcho(m.HopCount) {
			r.receiveRequest(from, m)
		}
	case wire.Reply:
		if m.Hello != nil {
			r.receiveHello(from, m)
		} else if !r.mayBeEcho(m.HopCount) {
			r.receiveReply(from, m)
		}
	case wire.Error:
		for _, lost := range m.Unreachable {
			if !m.NoDelete {
				r.ReceiveError(from, lost.Node)
			}
		}
	}
	return nil
}

// mayBeEcho reports whether a message could have passed through this node's
// previous instance. A route learned from it would lead back here (6.13).
func (r *Router) mayBeEcho(hopCount uint8) bool {
	const floodTime = 500 * time.Millisecond
	return hopCount > 1 && r.Age() < floodTime
}

// SendHello implements [ondemand.Protocol] (6.9).
func (r *Router) SendHello(hello ondemand.Hello) {
	r.Send(ondemand.Everyone, wire.Reply{
		Destination: r.ID, DestinationSeq: r.Seq(), Originator: r.ID, Lifetime: milliseconds(r.Config.HoldTime), Hello: &hello,
	}.Encode())
}

func (r *Router) receiveHello(from sdk.Neighbor, m wire.Reply) {
	if twoWay := r.ReceiveHello(from, m.Destination, *m.Hello); twoWay {
		r.LearnFor(m.Destination, r.hop(from, m.DestinationSeq, 0, nil), r.Config.HoldTime)
	}
}

// SendError implements [ondemand.Protocol] (6.11).
func (r *Router) SendError(to sdk.Neighbor, lost []*ondemand.Route) {
	var report wire.Error
	for _, route := range lost {
		report.Unreachable = append(report.Unreachable, wire.Unreachable{Node: route.Node, Seq: route.Seq + 1})
	}
	r.Send(to, report.Encode())
}

// hop is the way that a request or a reply came.
func (r *Router) hop(from sdk.Neighbor, seq uint32, count uint8, last *sdk.NodeID) ondemand.Hop {
	hop := ondemand.Hop{Neighbor: from, Last: r.ID}
	hop.Seq, hop.Rank, hop.Distance = seq, uint32(count), count
	if count > 0 && last != nil {
		hop.Last = *last
	}
	return hop
}

// learn takes a hop, unless it is an alternative that shares its last link with
// a path that is no longer. Paths whose first and last hops differ at every
// node are link-disjoint.
func (r *Router) learn(node sdk.NodeID, hop ondemand.Hop) *ondemand.Route {
	route := r.Route(node)
	if r.settings.GetMultipath() && route.Valid() && route.Seq == hop.Seq && slices.ContainsFunc(route.Hops, func(old ondemand.Hop) bool {
		return old.Neighbor != hop.Neighbor && old.Last == hop.Last && old.Rank <= hop.Rank
	}) {
		return route
	}
	return r.Learn(node, hop)
}

// lastHop is what a message says of a path's far end.
func (r *Router) lastHop(hop ondemand.Hop) *sdk.NodeID {
	if !r.settings.GetMultipath() {
		return nil
	}
	return &hop.Last
}

func milliseconds(span time.Duration) uint32 { return uint32(max(span, 0).Milliseconds()) }
