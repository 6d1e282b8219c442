package mesh

import (
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/blocks"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// countDelay gathers the reports of several children into one.
	countDelay = 5 * time.Millisecond
	// reportWait ends the wait for a child's first report. It joins late instead.
	reportWait = 10 * time.Second
)

// beginCount waits for children before the branch is first counted (5.5.3.1).
func (d *Device) beginCount(wait time.Duration) {
	t := &d.tree
	t.counted, t.countFrom, t.reported = false, d.clock.Now+wait, wire.ChildrenReport{}
	t.counting.After(wait)
}

// countBranch reports the branch to the parent and divides the block among the
// children, as far as either has changed.
func (d *Device) countBranch() {
	t := &d.tree
	if !d.rooted() {
		return
	}
	if !t.counted {
		if d.clock.Now < t.countFrom {
			t.counting.At(t.countFrom)
			return
		}
		unreported := slices.ContainsFunc(t.children, func(c *child) bool { return !c.left && c.Devices == 0 })
		if unreported && d.clock.Since(t.countFrom) < d.patience(reportWait, 16) {
			return
		}
		t.counted = true
		d.pathsChanged()
	}
	if report := d.tally(); !t.coordinator && report != t.reported {
		d.sendReport(report)
	}
	if t.settled {
		d.divide()
	}
}

func (d *Device) tally() wire.ChildrenReport {
	descendants, requested := 1, 1
	if d.tree.meshDevice {
		requested += int(d.config.GetAddressReserve())
	}
	for _, c := range d.tree.children {
		if c.Devices > 0 {
			descendants += c.Devices
			requested += c.Requested
		}
	}
	return wire.ChildrenReport{
		Descendants: uint16(min(descendants, math.MaxUint16)),
		Requested:   uint16(min(requested, math.MaxUint16)),
	}
}

func (d *Device) sendReport(report wire.ChildrenReport) {
	t := &d.tree
	t.reported = report
	frame := wire.Frame{
		Options: wire.Acknowledged, Body: &report,
		Destination: wire.Endpoint{Extended: t.parent}, Source: wire.Endpoint{Extended: d.id},
	}
	d.transmit(t.parent, frame, func(status service.Status) {
		if status != service.Success {
			t.reported = wire.ChildrenReport{}
		}
	})
}

func (d *Device) onChildrenReport(from wire.Extended, report *wire.ChildrenReport) {
	c := d.child(from)
	if c == nil {
		d.disassociate(from, mac.ParentWishes)
		return
	}
	c.Devices, c.Requested = int(report.Descendants), int(report.Requested)
	d.tree.counting.Within(countDelay)
	d.saving.Within(saveDelay)
}

// divide gives each child its block (5.5.3.2). If the device's own is too small,
// the report that it has just sent makes its parent give it a larger one.
func (d *Device) divide() {
	t := &d.tree
	branches := make([]*blocks.Branch, len(t.children))
	for i, c := range t.children {
		branches[i] = &c.Branch
	}
	exhausted := !blocks.Divide(t.block, branches)
	if exhausted && !t.exhausted && t.coordinator {
		d.counters.exhaustions++
		d.out.Logf(slog.LevelError, "address space exhausted: %d devices for %d addresses",
			d.tally().Descendants, t.block.Size())
	}
	t.exhausted = exhausted
	for _, c := range t.children {
		if c.Devices > 0 && c.Block != c.sent {
			d.assign(c)
		}
	}
}

func (d *Device) assign(c *child) {
	c.sent, c.since = c.Block, d.clock.Now
	frame := d.compose(wire.Acknowledged, 0, &wire.Assignment{Block: c.Block, ParentLevel: d.tree.level})
	frame.Destination.Extended = c.ID
	d.transmit(c.ID, frame, func(status service.Status) {
		if status != service.Success {
			c.sent = wire.NoBlock
		}
	})
	d.placeChanged()
}

func (d *Device) onAssignment(in arrival, assignment *wire.Assignment) {
	switch {
	case in.from != d.tree.parent:
		if in.from != d.joining.target.id {
			d.disassociate(in.from, mac.ChildWishes)
		}
	case !assignment.Block.Valid():
		d.dissolve("the parent has no addresses left")
	default:
		d.tree.parentAddress = in.Source.Short
		if d.followLevel(assignment.ParentLevel); d.rooted() {
			d.takeBlock(assignment.Block)
			d.joined()
		}
	}
}

func (d *Device) takeBlock(block wire.Block) {
	t := &d.tree
	if t.block == block && t.settled {
		return
	}
	if block.Begin != t.block.Begin {
		// Old blocks that happen to lie inside the new one would fragment it.
		for _, c := range t.children {
			c.Block = wire.NoBlock
		}
		d.refreshGroups()
	}
	t.block, t.settled, t.since = block, true, d.clock.Now
	d.counters.addressChanges++
	t.counting.Within(0)
	d.gate.Poke()
	d.topologyChanged()
	d.helloSoon()
	d.placeChanged()
}
