package wpan_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/wpan"
)

func TestScenarios(t *testing.T) { simtest.Scenarios(t, wpan.Plugin, "testdata/*.scenario") }

func reachAllPairs(t *testing.T, graph *topology.Topology, radius int) {
	t.Helper()
	network, _ := simtest.AllPairs(t, graph, options(t, mib("ttl-of-hello", radius)))
	if err := blocksNest(network); err != nil {
		t.Error(err)
	}
}

func TestZoo(t *testing.T) {
	simtest.Zoo(t, 30, 1000, func(t *testing.T, graph *topology.Topology) {
		reachAllPairs(t, graph, 1+len(graph.Nodes)%3)
	})
}

func TestFreifunkLeipzig(t *testing.T) {
	reachAllPairs(t, simtest.Load(t, testenv.Data(t, "mesh", "freifunk-leipzig.json")), 1)
}

func TestGrid(t *testing.T) {
	grid := topology.Grid(12, 10)
	if testenv.Thorough() {
		grid = topology.Grid(40, 25)
	}
	reachAllPairs(t, grid, 1)
}

func TestRadii(t *testing.T) {
	for radius := 1; radius <= 3; radius++ {
		t.Run(fmt.Sprint(radius), func(t *testing.T) {
			reachAllPairs(t, simtest.Load(t, "random:30,degree=6,seed=3"), radius)
		})
	}
}

// Small reserves make branches run out of addresses, and so renumber.
func TestFaults(t *testing.T) {
	simtest.Faults(t, wpan.Plugin, faults.Options{
		Sim:     options(t),
		Settled: []faults.Check{blocksNest},
		Prepare: func(network *sim.Network, random *rand.Rand) {
			radius := mib("ttl-of-hello", 1+random.IntN(3))
			reserve := sim.Setting{Path: "/wpan/config/address-reserve", Value: []int{0, 1, 255}[random.IntN(3)]}
			for _, node := range network.Nodes {
				if err := node.Configure(radius, reserve); err != nil {
					network.Fail(err)
				}
			}
		},
	})
}
