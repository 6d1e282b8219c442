package mesh

import (
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/linkstate"
	"github.com/weftnos/weft/plugins/wpan/internal/power"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// counters count from the start of the instance.
type counters struct {
	sent, received [wire.Kinds]uint64

	delivered, forwarded, duplicates, noRoute, mismatches, malformed uint64
	parentChanges, addressChanges, exhaustions, overflows            uint64
	// duplicateReported limits the reports of a duplicate node to one per upkeep.
	duplicateReported bool
}

// Report implements [sdk.Protocol].
func (d *Device) Report(state sdk.Report) {
	root := state.At("wpan")
	d.reportPlace(root.At("state"))
	for leaf, value := range d.scalars() {
		root.At("mib/state").Set(leaf, value)
	}
	for container, report := range d.sets() {
		report(root.At(container))
	}
	d.reportEnergy(root.At("energy/state"))
	d.reportCounters(root)
}

func (d *Device) reportPlace(state sdk.Report) {
	t := &d.tree
	state.Set("extended-address", d.id)
	state.Set("draining", d.draining)
	state.Set("address-space-exhausted", t.exhausted)
	switch {
	case t.settled:
		state.Set("status", "JOINED")
	case t.parent != 0:
		state.Set("status", "AWAITING_ADDRESS")
	case d.joining.wish.Active || d.joining.confirm != nil:
		state.Set("status", "SEARCHING")
	default:
		state.Set("status", "IDLE")
	}
	if !d.member() {
		return
	}
	state.Set("active-channel", t.channel)
	state.Set("descendants", d.tally().Descendants)
	switch {
	case t.coordinator:
		state.Set("role", "COORDINATOR")
	case t.meshDevice:
		state.Set("role", "MESH_DEVICE")
	default:
		state.Set("role", "END_DEVICE")
	}
	if t.parent != 0 {
		state.Set("parent", t.parent.Node())
	}
	if d.addressed() {
		state.Set("begin-address", t.block.Begin)
		state.Set("end-address", t.block.End)
	}
}

// reportNeighbors lists the neighbourhood, and then the neighbours that are not
// in use, so that a live device wins an address that both have held.
func (d *Device) reportNeighbors(list sdk.Report) {
	view := d.topology.view
	listed := map[wire.Address]bool{}
	for _, reach := range view.Reached {
		listed[reach.Block.Begin] = true
		d.reportNeighbor(list, reach.Node, reach.Hops)
	}
	for _, id := range inOrder(d.neighbors) {
		if node := d.topology.table.Last(id); node != nil && !listed[node.Block.Begin] {
			listed[node.Block.Begin] = true
			d.reportNeighbor(list, node, 1)
		}
	}
}

func (d *Device) reportNeighbor(list sdk.Report, node *linkstate.Node, hops int) {
	state := list.Entry("neighbor", "begin-address", node.Block.Begin).At("state")
	state.Set("end-address", node.Block.End)
	state.Set("tree-level", node.Level)
	state.Set("hops", uint8(hops))
	state.Set("reliable-broadcast", !node.EndDevice)
	state.Set("relationship", d.relationship(node, hops))
	state.Set("groups", node.Groups)
	state.Set("links", slices.Compact(slices.Sorted(slices.Values(node.Neighbors()))))
	state.Set("status", statusUp)
	if node.ID != 0 {
		state.Set("node-id", node.ID.Node())
	}
	if n := d.neighbors[node.ID]; n != nil && hops == 1 {
		state.Set("status", n.status)
		state.Set("link-quality", n.quality)
	}
}

func (d *Device) relationship(node *linkstate.Node, hops int) string {
	prefix := ""
	if d.gate.Mode() == power.SES {
		prefix = "SYNC_"
	}
	switch {
	case hops > 1:
		return "NO_RELATIONSHIP"
	case node.ID == d.tree.parent:
		return prefix + "PARENT"
	case d.child(node.ID) != nil:
		return prefix + "CHILD"
	default:
		return "SIBLING_DEVICE"
	}
}

func (d *Device) reportGroups(list sdk.Report) {
	for address, g := range d.groups {
		role := "ROUTER"
		switch {
		case g.GC:
			role = "COORDINATOR"
		case g.Member:
			role = "MEMBER"
		case g.agent():
			role = "AGENT"
		case len(g.branches) == 0:
			continue
		}
		state := list.Entry("group", "address", address).At("state")
		state.Set("role", role)
		if g.gcAddress != wire.Everyone {
			state.Set("gc-address", g.gcAddress)
		}
		var branches []sdk.NodeID
		for _, b := range g.branches {
			branches = append(branches, b.id.Node())
		}
		slices.Sort(branches)
		state.Set("branches", branches)
	}
}

func (d *Device) reportMappings(list sdk.Report) {
	for _, e := range d.paths.roster.Entries() {
		if e.Present && e.Locator != nil && d.addressed() {
			state := list.Entry("mapping", "node-id", e.Node).At("state")
			state.Set("extended-address", wire.ExtendedOf(e.Node))
			state.Set("address", e.Locator.Address())
		}
	}
}

func (d *Device) reportEnergy(state sdk.Report) {
	state.Set("mode", d.gate.Mode())
	state.Set("sync-losses", d.gate.Sync().Losses)
	state.Set("slot-transmissions", d.gate.Sync().SlotTransmissions)
	if orders := d.gate.Orders(); d.gate.Mode() != power.Awake {
		state.Set("wakeup-interval", uint32(orders.Interval().Milliseconds()))
		state.Set("active-duration", uint32(orders.Awake().Milliseconds()))
	}
}

func (d *Device) reportCounters(root sdk.Report) {
	c, state := &d.counters, root.At("counters/state")
	state.Set("delivered", c.delivered)
	state.Set("forwarded", c.forwarded)
	state.Set("duplicates", c.duplicates)
	state.Set("no-route", c.noRoute)
	state.Set("mismatches", c.mismatches)
	state.Set("malformed", c.malformed)
	state.Set("parent-changes", c.parentChanges)
	state.Set("address-changes", c.addressChanges)
	state.Set("address-exhaustions", c.exhaustions)
	state.Set("retransmissions", d.mac.Retransmissions)
	state.Set("unacknowledged", d.mac.Unacknowledged)
	state.Set("queue-overflows", d.mac.QueueOverflows+d.gate.Overflows)
	state.Set("table-overflows", c.overflows+d.mac.PeerOverflows+d.topology.table.Overflows+d.traffic.seen.overflows+d.gate.SleeperOverflows)
	for kind := range wire.Kinds {
		frame := root.At("frames").Entry("frame", "kind", kind).At("state")
		frame.Set("sent", c.sent[kind])
		frame.Set("received", c.received[kind])
	}
}
