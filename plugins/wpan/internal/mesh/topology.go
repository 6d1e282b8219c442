package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/linkstate"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// reviewDelay gathers several hellos into one look at the neighbourhood.
	reviewDelay = 5 * time.Millisecond
	// askDelay gives a missing device's burst of hellos time to arrive.
	askDelay = 1500 * time.Millisecond
	// outOfReachTime is how long a device outside the neighbourhood stays on record.
	outOfReachTime = 10 * time.Second
)

// topology is the device's knowledge of its neighbourhood (5.5.4).
type topology struct {
	table *linkstate.Table
	// view and listed, the neighbours for the hello, are rebuilt when stale.
	view   *linkstate.View
	listed []wire.Address
	stale  bool
	// mendedAt is when a mismatch was last reported.
	mendedAt time.Duration

	reviewing, asking *alarm.Alarm
}

func (d *Device) initTopology() {
	t := &d.topology
	t.table = linkstate.NewTable()
	t.view = t.table.View(linkstate.Self{Block: wire.NoBlock})
	t.reviewing, t.asking = d.clock.New(func() { d.view() }), d.clock.New(d.askForMissing)
}

func (d *Device) topologyChanged() {
	d.topology.stale = true
	d.topology.reviewing.Within(reviewDelay)
	d.pathsChanged()
}

// view returns the neighbourhood, and on a change sees that others learn of it.
func (d *Device) view() *linkstate.View {
	t := &d.topology
	if !t.stale {
		return t.view
	}
	before := t.view
	listed, links := d.links()
	t.stale = false
	t.view = t.table.View(linkstate.Self{Block: d.tree.block, Radius: d.radius(), Parent: d.tree.parent, Links: links})
	// A device that has come within the radius may never have heard this one.
	newcomer := slices.ContainsFunc(t.view.Reached, func(reach *linkstate.Reach) bool {
		return reach.Hops > 1 && before.At(reach.Block.Begin) == nil
	})
	if !d.paths.resuming && (newcomer || !slices.Equal(listed, t.listed)) {
		t.listed = listed
		d.helloSoon()
		d.saving.Within(saveDelay)
	}
	if len(t.view.Missing) > 0 {
		t.asking.Within(d.patience(askDelay, 16) + 4*d.floodTime())
	}
	return t.view
}

// links returns the addresses of the neighbours that are heard well, and those
// of them that hear this device too. An end device has one link: to its parent.
func (d *Device) links() (listed []wire.Address, links []*linkstate.Node) {
	if !d.addressed() {
		return nil, nil
	}
	for _, id := range inOrder(d.neighbors) {
		n, node, family := d.neighbors[id], d.topology.table.Node(id), d.family(id)
		if n.status != statusUp || node == nil || !family && (!n.good || node.EndDevice || !d.tree.started) {
			continue
		}
		listed = append(listed, node.Block.Begin)
		switch {
		case id == d.tree.parent:
			links = slices.Insert(links, 0, node)
		case family || node.Lists(d.address()):
			links = append(links, node)
		}
	}
	return listed, links
}

func (d *Device) route(destination wire.Address) (linkstate.Route, bool) {
	return d.view().Route(destination)
}

func (d *Device) pruneTopology() {
	view := d.view()
	d.topology.table.Prune(d.clock.Now-d.patience(outOfReachTime, 32), func(node *linkstate.Node) bool {
		reach := view.At(node.Block.Begin)
		return reach != nil && reach.Node == node || d.neighbors[node.ID] != nil
	})
}

// askForMissing asks the neighbours about devices whose hellos never came.
func (d *Device) askForMissing() {
	missing := d.view().Missing
	for addresses := range slices.Chunk(missing, wire.ListAddresses) {
		d.announce(&wire.NeighborRequest{Addresses: addresses})
	}
	if len(missing) > 0 {
		d.topology.asking.After(d.holdTime())
	}
}

func (d *Device) onNeighborRequest(in arrival, request *wire.NeighborRequest) {
	var known []wire.NeighborInfo
	for _, address := range request.Addresses {
		if reach := d.view().At(address); reach != nil && reach.ID != 0 {
			known = append(known, wire.NeighborInfo{Block: reach.Block, Level: reach.Level})
		}
	}
	for neighbors := range slices.Chunk(known, wire.ReplyNeighbors) {
		d.transmit(in.from, d.compose(0, in.Source.Short, &wire.NeighborReply{Neighbors: neighbors}), nil)
	}
}

func (d *Device) onNeighborReply(reply *wire.NeighborReply) {
	missing := d.view().Missing
	for _, info := range reply.Neighbors {
		if slices.Contains(missing, info.Block.Begin) {
			d.topology.table.LearnHearsay(info, d.radius(), d.clock.Now)
			d.topologyChanged()
		}
	}
}
