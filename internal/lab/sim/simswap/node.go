package simswap

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/weftnos/weft/internal/core/handover"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/northbound/swap"
	"github.com/weftnos/weft/plugins/sdk"
)

var errOff = errors.New("it is off")

// node does what a daemon does around its handover.
type node struct {
	*sim.Node
	network              *sim.Network
	handover             *handover.Handover
	configured, operator string
	// changes tells the latest alarm from those that it replaced.
	changes int
}

func newNode(network *sim.Network, simulated *sim.Node) *node {
	n := &node{Node: simulated, network: network, handover: handover.New(simulated.Router()), configured: simulated.Plugin().Name}
	n.handover.Configure(network.Now(), n.configured)
	return n
}

// Read implements [swap.Node].
func (n *node) Read(context.Context) (swap.Report, error) {
	if n.Router() == nil {
		return swap.Report{}, errOff
	}
	table := n.Router().RIB()
	report := swap.Report{
		ID: uint32(n.ID), Active: table.Active(), Configured: n.configured, Protocols: map[string]swap.Protocol{},
		Operator: n.operator, Standby: n.handover.Standby(), Returning: n.handover.Returning(), Steered: map[swap.Destination]bool{},
	}
	for _, link := range n.Interfaces() {
		report.Addresses = append(report.Addresses, link.Addr.String())
	}
	for to := range n.handover.Steered() {
		report.Steered[swap.Destination{Node: uint32(to.Node), Plane: to.Plane}] = true
	}
	for _, protocol := range catalog.All() {
		status, running := n.Router().Status(protocol.Name)
		report.Protocols[protocol.Name] = swap.Protocol{
			OnDemand: protocol.OnDemand, Running: running, Synchronized: status.Synchronized, Paths: map[swap.Destination]swap.Hop{},
		}
	}
	for _, id := range table.Nodes() {
		for _, path := range table.Paths(id) {
			first := path.NextHops[0]
			report.Protocols[path.Protocol].Paths[swap.Destination{Node: uint32(id), Plane: path.Plane}] = swap.Hop{
				Interface: fmt.Sprint(first.Interface), Address: first.Addr.String(), Remark: first.Plane, Metric: path.Metric,
			}
		}
	}
	return report, nil
}

// Order implements [swap.Node].
func (n *node) Order(_ context.Context, given swap.Order) error {
	order := handover.Order{Standby: given.Standby, Steered: map[rib.Destination]int{}, Lease: given.Lease, Step: given.Step}
	for _, id := range given.Nodes {
		order.Nodes = append(order.Nodes, sdk.NodeID(id))
	}
	for to, step := range given.Steered {
		order.Steered[rib.Destination{Node: sdk.NodeID(to.Node), Plane: to.Plane}] = step
	}
	n.operator = given.Operator
	return n.change(func(now time.Duration) { n.handover.Follow(now, order) })
}

// Configure implements [swap.Node].
func (n *node) Configure(_ context.Context, protocol string) error {
	n.configured = protocol
	return n.change(func(now time.Duration) { n.handover.Configure(now, protocol) })
}

// Release implements [swap.Node].
func (n *node) Release(context.Context) error {
	n.operator = ""
	return n.change(n.handover.Release)
}

// change tells the handover something, and does all that follows.
func (n *node) change(tell func(now time.Duration)) error {
	if n.Router() == nil {
		return errOff
	}
	n.Change(func(now time.Duration, _ *router.Router) {
		tell(now)
		n.handover.Advance(now)
		if outcome := n.handover.Outcome(); outcome != "" {
			n.configured, n.operator = outcome, ""
			n.handover.Configure(now, outcome)
			n.handover.Release(now)
			n.handover.Advance(now)
		}
	})
	n.setAlarm()
	return n.reconcile()
}

func (n *node) setAlarm() {
	n.changes++
	latest, deadline := n.changes, n.handover.Deadline()
	if deadline == router.Never {
		return
	}
	n.network.After(deadline-n.network.Now(), func() {
		if n.changes != latest || n.Router() == nil {
			return
		}
		if err := n.change(func(time.Duration) {}); err != nil {
			n.network.Fail(err)
		}
	})
}

// reconcile starts and stops protocols to match the handover.
func (n *node) reconcile() error {
	var errs []error
	if active := n.Router().RIB().Active(); active != n.Plugin().Name {
		errs = append(errs, n.Select(active))
	}
	for _, protocol := range catalog.All() {
		switch wanted, runs := n.handover.Wanted(protocol.Name), n.ProtocolNamed(protocol.Name) != nil; {
		case wanted && !runs:
			errs = append(errs, n.Attach(protocol.Plugin))
		case runs && !wanted:
			errs = append(errs, n.Detach(protocol.Name))
		}
	}
	return errors.Join(errs...)
}
