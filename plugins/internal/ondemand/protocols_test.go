package ondemand_test

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/aodv"
	"github.com/weftnos/weft/plugins/cluster"
	"github.com/weftnos/weft/plugins/swmr"
)

// protocols are all that are built on this package.
var protocols = []struct {
	name    string
	options sim.Options
}{
	{"aodv", sim.Options{Plugin: aodv.Plugin}},
	{"aomdv", sim.Options{Plugin: aodv.Plugin, Config: sim.Set("/aodv/config/multipath", true)}},
	{"swmr", sim.Options{Plugin: swmr.Plugin}},
	{"cluster", sim.Options{Plugin: cluster.Plugin}},
}

func forEachProtocol(t *testing.T, test func(*testing.T, sim.Options)) {
	for _, protocol := range protocols {
		t.Run(protocol.name, func(t *testing.T) {
			t.Parallel()
			test(t, protocol.options)
		})
	}
}

func TestScenarios(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		simtest.ScenariosWith(t, options, "testdata/*.scenario")
	})
}

func TestRandomFaults(t *testing.T) {
	drain := func(s *faults.Storm) {
		node := s.AnyNode()
		node.Drain(true)
		s.Repair(func() { node.Drain(false) })
	}
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		simtest.Faults(t, options.Plugin, faults.Options{
			Sim:        options,
			Faults:     append([]faults.Fault{drain}, faults.All...),
			Invariants: []faults.Check{sim.LoopFree},
		})
	})
}

func TestZoo(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		simtest.Zoo(t, 20, 1000, func(t *testing.T, network *topology.Topology) { simtest.AllPairs(t, network, options) })
	})
}

func TestLongChain(t *testing.T) {
	forEachProtocol(t, func(t *testing.T, options sim.Options) {
		network := simtest.New(t, topology.Line(200), options)
		if path := network.Discover(network.Node("1"), network.Node("200")); !path.Delivered() {
			t.Errorf("the path is %s", path)
		}
	})
}

// The hub has so many neighbours that each link gets a hello of its own.
func TestHubReachesEverySpoke(t *testing.T) {
	star := topology.Line(105)
	for i := range star.Links {
		star.Links[i] = topology.NewLink(0, i+1)
	}
	forEachProtocol(t, func(t *testing.T, options sim.Options) { simtest.AllPairs(t, star, options) })
}
