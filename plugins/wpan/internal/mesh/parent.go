package mesh

import (
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// minQuality is the least link quality towards a parent (5.2.2.7).
	minQuality = 128
	// moveQuality is the least for which a device gives up a parent that works.
	moveQuality = 192
)

// steadyTime is how long a better parent must have been there before a device
// gives up its address to move.
const steadyTime = time.Second

// bestParent picks among the eligible devices that also pass a test. A draining
// device is the last resort.
func (d *Device) bestParent(suits func(descriptor) bool) (best descriptor, found bool) {
	for _, candidate := range d.joining.discovered {
		if !d.eligible(candidate) || !suits(candidate) {
			continue
		}
		switch {
		case !found, best.Draining && !candidate.Draining:
			best, found = candidate, true
		case best.Draining == candidate.Draining && byLevel(candidate, best) < 0:
			best = candidate
		}
	}
	return best, found
}

func (d *Device) eligible(candidate descriptor) bool {
	open := candidate.AcceptEndDevice
	if d.tree.meshDevice {
		open = candidate.AcceptMeshDevice
	}
	pan := d.joining.wish.PAN
	if d.member() {
		pan = d.mac.PAN
	}
	return open && candidate.Level < maxLevel && candidate.pan != wire.AnyPAN &&
		(pan == wire.AnyPAN || pan == candidate.pan) &&
		!d.family(candidate.id) && !d.tree.block.Holds(candidate.Address)
}

func strong(candidate descriptor) bool { return candidate.quality >= minQuality }

// feasible reports whether a device can be neither a descendant, nor about to
// choose one as its parent: it comes earlier in the order of level and id.
func (d *Device) feasible(candidate descriptor) bool {
	if len(d.presentChildren()) == 0 {
		return true
	}
	return candidate.Level < d.tree.level || candidate.Level == d.tree.level && candidate.id < d.id
}

// orphan handles the loss of the parent.
func (d *Device) orphan(reason string) {
	t := &d.tree
	d.out.Logf(slog.LevelInfo, "lost parent %d: %s", t.parent.Node(), reason)
	delete(d.joining.discovered, t.parent)
	t.parent, t.settled, d.joining.wish.Pinned = 0, false, false
	d.topologyChanged()
	d.considerParents()
}

// considerParents joins a network, finds an orphan a parent, or moves to a better one.
func (d *Device) considerParents() {
	t, j := &d.tree, &d.joining
	if !j.wish.Active || t.coordinator || j.target.id != 0 {
		return
	}
	suits := strong
	switch {
	case t.parent != 0:
		suits = d.improvement()
	case d.member():
		suits = func(candidate descriptor) bool { return strong(candidate) && d.feasible(candidate) }
	}
	if parent, found := d.bestParent(suits); found {
		d.associate(parent)
	} else if d.member() && t.parent == 0 {
		d.dissolve("no other parent is in reach")
	}
}

// improvement returns the test for a parent worth moving to: one nearer to the
// coordinator, or one that takes the branch away from a draining parent or a poor link.
func (d *Device) improvement() func(descriptor) bool {
	t := &d.tree
	parent, link := d.topology.table.Node(t.parent), d.neighbors[t.parent]
	return func(candidate descriptor) bool {
		switch {
		case d.joining.wish.Pinned || candidate.Draining || candidate.quality < moveQuality:
			return false
		case d.paths.resuming:
			// The link to the parent has yet to be measured, and would pass for a poor one.
			return false
		case !d.addressed():
			return candidate.Level+1 < t.level
		case !t.settled || !d.proven(candidate):
			return false
		case parent != nil && parent.Draining:
			return !parent.Block.Holds(candidate.Address)
		case link != nil && !link.good:
			return d.feasible(candidate)
		default:
			return candidate.Level+1 < t.level && d.clock.Since(max(candidate.steady, t.since)) >= steadyTime+4*d.floodTime()
		}
	}
}

// proven reports whether the link to a candidate is known to work both ways. An
// end device keeps no links but its parent's, and finds out by asking.
func (d *Device) proven(candidate descriptor) bool {
	if !d.tree.started {
		return candidate.Address < wire.Unassigned
	}
	reach := d.view().At(candidate.Address)
	return reach != nil && reach.ID == candidate.id && reach.Hops == 1
}
