package ptdn_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/ptdn"
)

// TestNoMomentWithoutAPath makes one change after another, on links of uneven
// delay. After every event of every node, each pair that stays connected must
// be delivered in each plane. A change that is no failure may strike while the
// last one is still being rolled out.
func TestNoMomentWithoutAPath(t *testing.T) {
	seeds := uint64(10)
	if testenv.Thorough() {
		seeds = 200
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			changeRepeatedly(t, rand.New(rand.NewPCG(seed, 0)))
		})
	}
}

func changeRepeatedly(t *testing.T, random *rand.Rand) {
	wired := faults.RandomTopology(random)
	wired.Medium = topology.Wired
	for i := range wired.Links {
		wired.Links[i].Cost = float64(1 + random.IntN(10))
		wired.Links[i].Delay = time.Duration(1+random.IntN(20)) * time.Millisecond
	}
	network, _ := simtest.AllPairs(t, wired, sim.Options{Plugin: ptdn.Plugin, Seed: random.Uint64(), Quiet: 3 * time.Second})
	var pairs []sim.Pair
	network.Invariant(func(*sim.Network) error { return delivered(pairs) })
	someLink := func() *sim.Link { return network.Links[random.IntN(len(network.Links))] }
	for range 4 {
		node, link := network.Nodes[random.IntN(len(network.Nodes))], someLink()
		change := [][2]func(){
			{link.Cut, link.Mend},
			{node.Crash, node.Boot},
			{func() { node.Drain(true) }, func() { node.Drain(false) }},
			{node.Reload, node.Reload},
		}[random.IntN(4)]
		pairs = nil
		change[0]()
		for pair := range network.Pairs() {
			pairs = append(pairs, pair)
		}
		if random.IntN(2) == 0 {
			simtest.Converge(t, network)
		} else if err := network.Run(time.Duration(random.IntN(200)) * time.Millisecond); err != nil {
			t.Fatal(err)
		}
		someLink().SetCost(1 + random.Uint32N(10))
		change[1]()
		simtest.Converge(t, network)
	}
}

func delivered(pairs []sim.Pair) error {
	for _, pair := range pairs {
		for _, plane := range [...]string{"shortest", "working", "protection", "alternative"} {
			if path := (sim.Probe{Plane: plane}).Trace(pair.From, pair.To); !path.Delivered() {
				return fmt.Errorf("%s traffic for %s takes %s", plane, pair.To, path)
			}
		}
	}
	return nil
}
