package mesh

import (
	"log/slog"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	maxLevel = 0xff
	// addressWait ends the wait for a block from a new parent.
	addressWait = 30 * time.Second
	// rejoinHoldDown lets the news of a dissolved branch outrun its first scan.
	rejoinHoldDown = 50 * time.Millisecond
)

// tree is the device's place in the logical tree.
type tree struct {
	coordinator bool
	// meshDevice is how the device joined, and started that it relays.
	meshDevice, started   bool
	acceptMesh, acceptEnd bool
	channel, page         uint8

	parent        wire.Extended
	parentAddress wire.Address
	level         uint8
	// block stays in use through a change of parent, until the new one settles it.
	block   wire.Block
	settled bool
	// since is when the parent or the block last changed.
	since time.Duration
	// children is in order of id, and includes those that left.
	children []*child

	// counted is set once the branch has been counted, not before countFrom.
	counted   bool
	countFrom time.Duration
	reported  wire.ChildrenReport
	counting  *alarm.Alarm
	exhausted bool
}

func (d *Device) initTree() {
	d.tree.block = wire.NoBlock
	d.tree.counting = d.clock.New(d.countBranch)
}

// member reports whether the device is in a network, if only as an orphan.
func (d *Device) member() bool { return d.mac.PAN != wire.AnyPAN }

// rooted reports whether the device, as far as it knows, hangs from the coordinator.
func (d *Device) rooted() bool { return d.tree.coordinator || d.tree.parent != 0 }

func (d *Device) addressed() bool       { return d.tree.block.Valid() }
func (d *Device) address() wire.Address { return d.tree.block.Begin }

func (d *Device) addressSpace() wire.Block {
	return wire.Block{Begin: wire.Coordinator, End: wire.Address(d.config.GetLastAddress())}
}

// startNetwork makes the device a coordinator (5.5.1).
func (d *Device) startNetwork(pan uint16, channel, page uint8) {
	t := &d.tree
	d.mac.PAN, t.channel, t.page = pan, channel, page
	t.coordinator, t.meshDevice, t.level = true, true, 0
	d.beginCount(seconds(d.mib.GetChildNbReportTime()))
	d.takeBlock(d.addressSpace())
	d.startDevice()
	d.out.Logf(slog.LevelInfo, "coordinating PAN %#04x", pan)
}

// startDevice lets a mesh device relay frames and take children (5.2.2.5).
func (d *Device) startDevice() {
	d.tree.started = true
	d.openToChildren()
	d.topologyChanged()
	d.advertise()
}

func (d *Device) openToChildren() {
	d.tree.acceptMesh, d.tree.acceptEnd = d.config.GetAcceptMeshDevices(), d.config.GetAcceptEndDevices()
	d.offerBeacon()
}

// followLevel takes the level that the parent says it has. A branch that has
// come to hang from itself counts up to the limit, and dissolves there.
func (d *Device) followLevel(parentLevel uint8) {
	switch {
	case parentLevel == maxLevel:
		d.dissolve("the tree is too deep")
	case parentLevel+1 != d.tree.level:
		d.tree.level = parentLevel + 1
		d.advertise()
	}
}

// advertise tells everyone concerned of a change in the device's place.
func (d *Device) advertise() {
	d.offerBeacon()
	d.helloSoon()
	d.placeChanged()
}

// dissolve sets the children free, and looks for a network anew.
func (d *Device) dissolve(reason string) {
	d.out.Logf(slog.LevelInfo, "out of the tree: %s", reason)
	d.detach()
	d.joining.backoff = 0
	d.joining.scanning.After(rejoinHoldDown)
}

// detach takes the device out of its network.
func (d *Device) detach() {
	t := &d.tree
	if d.addressed() {
		d.sendHello(hello{leaving: true, flood: true})
		d.rememberPlace()
	}
	for _, c := range d.presentChildren() {
		d.disassociate(c.ID, mac.ParentWishes)
	}
	if t.parent != 0 {
		d.disassociate(t.parent, mac.ChildWishes)
	}
	d.mac.PAN = wire.AnyPAN
	t.coordinator, t.parent, t.level, t.children = false, 0, 0, nil
	t.block, t.settled, t.exhausted = wire.NoBlock, false, false
	d.abandonAssociation()
	clear(d.joining.discovered)
	clear(d.neighbors)
	d.topology.table.Clear()
	d.hellos.solicit = true
	d.gate.Reset()
	d.topologyChanged()
	d.placeChanged()
}

func (d *Device) watchTree() {
	t := &d.tree
	if t.parent != 0 && !t.settled && d.clock.Since(t.since) > d.patience(addressWait, 64) {
		d.dissolve("no address came")
		d.confirmJoin(service.NotPermitted)
	}
	t.children = slices.DeleteFunc(t.children, func(c *child) bool {
		return c.left && (!c.Block.Valid() || d.clock.Since(c.since) > seconds(d.mib.GetRejoinTimer()))
	})
	// Counting again repeats any report or assignment that was not delivered.
	d.countBranch()
	d.considerParents()
	d.autoSync()
}
