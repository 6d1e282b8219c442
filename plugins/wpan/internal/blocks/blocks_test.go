package blocks

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

func TestTable45(t *testing.T) {
	branches := []*Branch{{3, 3, wire.NoBlock}, {5, 5, wire.NoBlock}, {1, 1, wire.NoBlock}}
	if !Divide(wire.Block{Begin: 5, End: 14}, branches) {
		t.Fatal("the branches do not fit")
	}
	for i, want := range []string{"6-8", "9-13", "14-14"} {
		if got := branches[i].Block.String(); got != want {
			t.Errorf("branch %d has %s, want %s", i, got, want)
		}
	}
}

// The model marks each address with its owner.
func TestBlocksNeverOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		begin := rapid.SampledFrom([]wire.Address{0, 7, wire.Unassigned - 60}).Draw(t, "begin")
		own := sized(begin, rapid.IntRange(1, 60).Draw(t, "size"))
		branches := make([]*Branch, 6)
		for i := range branches {
			branches[i] = &Branch{Block: wire.NoBlock}
		}
		for range 20 {
			changed := rapid.SampledFrom(branches).Draw(t, "branch")
			changed.Devices = rapid.IntRange(0, 15).Draw(t, "devices")
			changed.Requested = changed.Devices + rapid.IntRange(0, 100).Draw(t, "reserve")
			fits := Divide(own, branches)

			owned, devices := map[wire.Address]bool{own.Begin: true}, 1
			for _, branch := range branches {
				devices += branch.Devices
				if fits && branch.Block.Size() < branch.Devices {
					t.Fatalf("%+v is too small", branch)
				}
				for address := branch.Block.Begin; branch.Block.Holds(address); address++ {
					if owned[address] || !own.Holds(address) {
						t.Fatalf("address %d of %+v is not free in %s", address, branch, own)
					}
					owned[address] = true
				}
			}
			if fits != (devices <= own.Size()) {
				t.Fatalf("%d devices in %s: fits is %t", devices, own, fits)
			}
		}
	})
}
