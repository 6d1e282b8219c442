// Package routing is SWMR's state machine.
//
// A source floods a request that records its path (request.go). The target
// chooses two node-disjoint paths, and sends a reply back along each by
// multicast (reply.go). Nodes beside a path overhear it, and offer themselves as
// backups (backup.go). Package ondemand maintains the routes from then on.
package routing

import (
	"time"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/model"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

// The order in which a route's next hops are used.
const (
	orderFirst = iota
	orderSecond
	orderBackup
)

// Router is one instance.
type Router struct {
	*ondemand.Node

	requestTimeout, selectionTime time.Duration
	requestRetries                int
	prunes                        bool

	discoveries ondemand.Floods[discovery]
	// found holds the primary paths of this node's own searches, by target.
	found map[sdk.NodeID]*primaries

	offersSent, offersTaken uint64
}

// discovery is what a node remembers of one flood.
type discovery struct {
	// copies are the paths by which the request came and was accepted.
	copies []wire.Path
	// senders sent any copy, and this node relayed so many.
	senders []sdk.Neighbor
	relayed int
	// answer is set at the target, once it has replied.
	answer *answer
	// passed says which replies have come by, and echoed which the next node
	// was heard to pass on.
	passed, echoed [2]bool
	// offering is set from when the node means to be a backup.
	offering *offering
}

// New returns a router that waits for [sdk.Start].
func New() *Router {
	r := &Router{found: map[sdk.NodeID]*primaries{}}
	r.Node = ondemand.NewNode(r)
	return r
}

// Configure implements [ondemand.Protocol].
func (r *Router) Configure(data []byte) (ondemand.Config, error) {
	top, err := model.Decode(data)
	if err != nil {
		return ondemand.Config{}, err
	}
	r.requestTimeout = ondemand.Milliseconds(top.GetRequestTimeout())
	r.selectionTime = ondemand.Milliseconds(top.GetSelectionTime())
	r.requestRetries, r.prunes = int(top.GetRequestRetries()), top.GetPruneFloods()
	config := ondemand.ConfigOf(top)
	config.MaxNextHops = int(top.GetMaxNextHops())
	return config, nil
}

// Receive implements [ondemand.Protocol].
func (r *Router) Receive(from sdk.Neighbor, payload []byte) error {
	message, err := wire.Decode(payload)
	if err != nil {
		return err
	}
	if message.Hello != nil {
		r.receiveHello(from, message.Sender, *message.Hello)
		return nil
	}
	if message.Sender == r.ID {
		return nil
	}
	r.Name(from, message.Sender)
	switch {
	case r.Neighbor(from).Deaf:
	case message.Request != nil:
		r.receiveRequest(from, *message.Request)
	case message.Reply != nil:
		return r.receiveReply(from, message.Sender, *message.Reply)
	case message.Offer != nil:
		r.receiveOffer(from, *message.Offer)
	default:
		for _, node := range message.Error.Unreachable {
			r.ReceiveError(from, node)
		}
	}
	return nil
}

// SendHello implements [ondemand.Protocol].
func (r *Router) SendHello(hello ondemand.Hello) {
	r.send(ondemand.Everyone, wire.Message{Hello: &wire.Hello{Seq: r.Seq(), Hello: hello}})
}

// receiveHello goes straight to a wanted node that has come into range. The
// route keeps its number, and with it the old path as a backup.
func (r *Router) receiveHello(from sdk.Neighbor, node sdk.NodeID, hello wire.Hello) {
	if twoWay := r.ReceiveHello(from, node, hello.Hello); !twoWay || !r.Wanted(node) {
		return
	}
	hop := ondemand.Hop{Neighbor: from, Order: orderBackup}
	if hop.Seq = hello.Seq; r.Route(node).Valid() {
		hop.Seq = r.Route(node).Seq
	}
	r.LearnFor(node, hop, r.Config.HoldTime)
}

// SendError implements [ondemand.Protocol].
func (r *Router) SendError(to sdk.Neighbor, lost []*ondemand.Route) {
	var report wire.Error
	for _, route := range lost {
		report.Unreachable = append(report.Unreachable, route.Node)
	}
	r.send(to, wire.Message{Error: &report})
}

// Repairs implements [ondemand.Protocol]. The backups are the only local repair (2.2).
func (*Router) Repairs(*ondemand.Route) bool { return false }

func (r *Router) send(to sdk.Neighbor, message wire.Message) {
	message.Sender = r.ID
	r.Send(to, message.Encode())
}

// visit returns the record of a discovery, or nil if there is no room for it.
func (r *Router) visit(d wire.Discovery) *discovery {
	record, _ := r.discoveries.Visit(r.Node, floodOf(d))
	return record
}

func floodOf(d wire.Discovery) ondemand.FloodID {
	return ondemand.FloodID{Origin: d.Source, Number: uint32(d.Number)}
}
