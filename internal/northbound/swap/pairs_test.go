package swap_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simswap"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/northbound/swap"
	"github.com/weftnos/weft/internal/testenv"
)

func zoo(t *testing.T, name string) *topology.Topology {
	return simtest.Load(t, testenv.Data(t, "zoo", name+".graphml"))
}

func everyPair(t *testing.T, shape *topology.Topology) {
	for _, from := range catalog.Names() {
		for _, to := range catalog.Names() {
			if from == to {
				continue
			}
			t.Run(from+"-"+to, func(t *testing.T) {
				t.Parallel()
				r := newRig(t, shape, from).watch()
				r.mustSwap(swap.Options{To: to})
				r.expect(to)
			})
		}
	}
}

func TestEveryPairOnDetours(t *testing.T) { everyPair(t, detours(t)) }

func TestEveryPairOnTheZoo(t *testing.T) {
	names := []string{"Napnet", "Netrail", "Sanren"}
	if testenv.Thorough() {
		names = append(names, "Abilene", "Nordu", "Sprint")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) { everyPair(t, zoo(t, name)) })
	}
}

func TestArbitraryOrderIsCaught(t *testing.T) {
	from, _ := catalog.Find("dsdv")
	to, _ := catalog.Find("wpan")
	network, err := sim.New(detours(t), simswap.Options(from, sim.Options{Seed: 1}))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{Network: network, t: t}
	simtest.Converge(t, network)
	for _, node := range r.Nodes {
		if err := node.Attach(to.Plugin); err != nil {
			t.Fatal(err)
		}
	}
	simtest.Converge(t, network)
	r.watch()
	for _, index := range rand.New(rand.NewPCG(1, 1)).Perm(len(r.Nodes)) {
		if err := r.Nodes[index].Select(to.Name); err != nil {
			t.Fatal(err)
		}
		_ = r.Run(10 * time.Millisecond) // The first error stays.
	}
	if err := r.Err(); err == nil || !strings.Contains(err.Error(), "(loop)") {
		t.Errorf("got %v, want a loop", err)
	}
}

func TestAWaveForEachHop(t *testing.T) {
	r := newRig(t, simtest.Load(t, "line:6"), "wpan")
	var last swap.Progress
	r.mustSwap(swap.Options{To: "dsdv", Progress: func(progress swap.Progress) {
		if progress.Phase == swap.Switching {
			last = progress
		}
	}})
	if last.Wave != 5 || last.Waves != 5 || last.Steered != 30 || last.Paths != 30 || !slices.Equal(last.Nodes, []uint32{1, 6}) {
		t.Errorf("the last wave was %+v", last)
	}
}
