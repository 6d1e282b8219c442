package wire

import (
	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Mode says how a request travels.
type Mode uint8

const (
	// ToHead goes from a member to its head, which chooses the next mode.
	ToHead Mode = iota
	// Steered goes from neighbour to neighbour, towards the target's cluster.
	Steered
	// Backbone is relayed by heads and gateways.
	Backbone
	// Wide is relayed by every node.
	Wide
	// Repair stays near a break, and any node further along may answer it.
	Repair
)

// Request is message 4.
type Request struct {
	Flood
	Target sdk.NodeID
	Mode   Mode
	// Hops counts the relays so far. A repair travels at most Limit links.
	Hops, Limit uint8
	// Need is the label that the answer must better, if there is one.
	Need *ondemand.Label
	// Back is the sender's route to the origin. A repair has none.
	Back ondemand.Label
}

func (r *Request) layout(c *compact.Coder) {
	r.Flood.layout(c)
	compact.Number(c, &r.Target)
	choice(c, "mode", &r.Mode, Repair)
	compact.Number(c, &r.Hops)
	needs := r.Need != nil
	compact.Flags(c, &needs)
	compact.Part(c, needs, &r.Need, labelLayout)
	if r.Mode == Repair {
		compact.Number(c, &r.Limit)
	} else {
		labelLayout(&r.Back, c)
	}
}

// Reply is message 5. It retraces the request that Flood names.
type Reply struct {
	Flood
	Target sdk.NodeID
	ondemand.Advert
}

func (r *Reply) layout(c *compact.Coder) {
	r.Flood.layout(c)
	compact.Number(c, &r.Target)
	r.Layout(c)
}

// RouteError is message 6: nodes to which the sender has no route.
type RouteError struct{ Nodes []sdk.NodeID }

func (e *RouteError) layout(c *compact.Coder) { compact.List(c, &e.Nodes, compact.Number) }
