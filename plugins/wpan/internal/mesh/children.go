package mesh

import (
	"cmp"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/blocks"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// Bits of the capability information of IEEE 802.15.4 (table 16).
const (
	capabilityMeshDevice = 1 << 1
	capabilityMains      = 1 << 2
	capabilityListens    = 1 << 3
	// capabilityRejoin takes a reserved bit to tell a rejoin from a first join.
	capabilityRejoin   = 1 << 4
	capabilityAllocate = 1 << 7
)

// crossingTime is how long a hello that predates a change may still arrive.
const crossingTime = time.Second

// child is a device that associated with this one. Exported fields are saved.
type child struct {
	ID wire.Extended
	blocks.Branch
	// sent is the block that the child was last told.
	sent wire.Block
	// since is when it joined, left or was last told its block.
	since time.Duration
	// A child that left keeps its block for meshRejoinTimer, and may have said
	// where it went.
	left    bool
	movedTo wire.Address
}

func (d *Device) findChild(id wire.Extended) (int, bool) {
	return slices.BinarySearchFunc(d.tree.children, id, func(c *child, id wire.Extended) int {
		return cmp.Compare(c.ID, id)
	})
}

// child returns a child that has not left, or nil.
func (d *Device) child(id wire.Extended) *child {
	if i, found := d.findChild(id); found && !d.tree.children[i].left {
		return d.tree.children[i]
	}
	return nil
}

func (d *Device) presentChildren() []*child {
	return slices.DeleteFunc(slices.Clone(d.tree.children), func(c *child) bool { return c.left })
}

func (d *Device) addressedChildren() []*child {
	return slices.DeleteFunc(d.presentChildren(), func(c *child) bool { return c.Devices == 0 || !c.Block.Valid() })
}

func (d *Device) family(id wire.Extended) bool { return id == d.tree.parent || d.child(id) != nil }

// accepts reports whether a device of a type may become a child now.
func (d *Device) accepts(meshDevice bool) bool {
	t := &d.tree
	open := t.acceptEnd
	if meshDevice {
		open = t.acceptMesh
	}
	return open && t.started && d.rooted() && t.level < maxLevel
}

func (d *Device) onAssociationRequest(in mac.Indication) {
	capability := in.Payload[1]
	respond := func(status byte, done outcome) {
		d.macCommand(in.From, in.PAN, done, mac.AssociationResponse, 0xfe, 0xff, status)
	}
	upstream := in.From == d.tree.parent || in.From == d.joining.target.id
	if upstream || in.PAN != d.mac.PAN || !d.accepts(capability&capabilityMeshDevice != 0) {
		respond(mac.Denied, nil)
		return
	}
	c := d.adopt(in.From)
	d.meet(in.From).measure(in.Quality)
	respond(mac.Associated, func(status service.Status) {
		if status != service.Success && c.Devices == 0 {
			d.childLeft(in.From)
		}
	})
	joined := service.Indication{Kind: service.DeviceJoined, Capability: capability, Rejoin: capability&capabilityRejoin != 0}
	d.indicate(joined, c.Block.Begin, in.From)
}

// adopt adds a child. One that was here before finds its old block.
func (d *Device) adopt(id wire.Extended) *child {
	t := &d.tree
	if len(t.children) >= mac.MaxPeers {
		t.children = d.presentChildren()
	}
	i, found := d.findChild(id)
	block := wire.NoBlock
	if found {
		block = t.children[i].Block
	} else {
		t.children = slices.Insert(t.children, i, nil)
	}
	t.children[i] = &child{ID: id, Branch: blocks.Branch{Block: block}, sent: wire.NoBlock, since: d.clock.Now}
	d.familyChanged()
	return t.children[i]
}

func (d *Device) childLeft(id wire.Extended) {
	if c := d.child(id); c != nil {
		c.left, c.Devices, c.since, c.movedTo = true, 0, d.clock.Now, wire.Unassigned
		d.familyChanged()
	}
}

func (d *Device) familyChanged() {
	d.tree.counting.Within(countDelay)
	d.topologyChanged()
	d.placeChanged()
}

func (d *Device) crossing() time.Duration { return d.patience(crossingTime, 16) + 3*d.floodTime() }

// checkKinship compares a neighbour's hello with what this device believes of
// it, and so mends whatever a lost frame or a restart left unsaid.
func (d *Device) checkKinship(hello *wire.Hello) {
	c, claimed := d.child(hello.Origin), hello.Parent == d.id
	switch {
	case c == nil && claimed:
		d.disassociate(hello.Origin, mac.ParentWishes)
	case c == nil || d.clock.Since(c.since) < d.crossing():
	case !claimed:
		d.childLeft(c.ID)
	case c.Devices == 0:
		d.childLeft(c.ID)
		d.disassociate(c.ID, mac.ParentWishes)
	case c.Block != hello.Block && d.tree.settled:
		d.assign(c)
	}
}
