// Package blocks divides a device's address block among its branches (5.5.3.2).
package blocks

import (
	"cmp"
	"slices"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// Branch is a child and its descendants.
type Branch struct {
	// Devices is 0 for a child that has not reported, or has left. Such a
	// branch keeps its block only while nobody else needs it.
	Devices   int
	Requested int
	Block     wire.Block
}

func (b *Branch) short() bool { return b.Block.Size() < b.Devices }

// Divide gives each branch a block within own that has an address for each of
// its devices, and reports whether that was possible. A branch keeps the block
// it has unless the others cannot be placed around it.
func Divide(own wire.Block, branches []*Branch) bool {
	devices, placed := 1, 0
	for _, branch := range branches {
		if !own.Encloses(branch.Block) {
			branch.Block = wire.NoBlock
		}
		devices += branch.Devices
		placed += branch.Block.Size()
	}
	fits := devices <= own.Size()
	if fits && placed == 0 || !fillGaps(own, branches) && fits {
		repack(own, branches, devices)
	}
	return fits
}

// repack lays the branches end to end. When their requests exceed the block,
// each device brings its branch the same share.
func repack(own wire.Block, branches []*Branch, devices int) {
	requested := 1
	for _, branch := range branches {
		if branch.Devices > 0 {
			requested += branch.Requested
		}
	}
	next := own.Begin + 1
	for _, branch := range branches {
		branch.Block = wire.NoBlock
		if branch.Devices == 0 {
			continue
		}
		size := branch.Requested
		if requested > own.Size() {
			size = min(size, int(int64(branch.Devices)*int64(own.Size())/int64(devices)))
		}
		branch.Block = sized(next, size)
		next = branch.Block.End + 1
	}
}

// fillGaps places late and grown branches in the reserve. Each takes at most
// half of a gap unless it must, so that the next also finds room.
func fillGaps(own wire.Block, branches []*Branch) bool {
	all := true
	for _, branch := range branches {
		if !branch.short() {
			continue
		}
		gap := widestGap(own, branches, branch)
		if gap.Size() < branch.Devices {
			all = false
			continue
		}
		branch.Block = sized(gap.Begin, min(branch.Requested, max(branch.Devices, gap.Size()/2)))
	}
	return all
}

// widestGap returns the longest run of addresses that only mover may hold.
func widestGap(own wire.Block, branches []*Branch, mover *Branch) wire.Block {
	taken := []wire.Block{{Begin: own.End + 1, End: own.End + 1}}
	for _, branch := range branches {
		if branch != mover && branch.Block.Valid() {
			taken = append(taken, branch.Block)
		}
	}
	slices.SortFunc(taken, func(a, b wire.Block) int { return cmp.Compare(a.Begin, b.Begin) })
	widest, next := wire.NoBlock, own.Begin+1
	for _, block := range taken {
		if gap := (wire.Block{Begin: next, End: block.Begin - 1}); gap.Size() > widest.Size() {
			widest = gap
		}
		next = block.End + 1
	}
	return widest
}

func sized(begin wire.Address, size int) wire.Block {
	return wire.Block{Begin: begin, End: begin + wire.Address(size-1)}
}
