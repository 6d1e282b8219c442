package cluster_test

import (
	"testing"

	"github.com/weftnos/weft/lab/sim"
	"github.com/weftnos/weft/lab/sim/faults"
	"github.com/weftnos/weft/lab/sim/simtest"
	"github.com/weftnos/weft/lab/topology"
	"github.com/weftnos/weft/plugins/cluster"
)

func TestFaults(t *testing.T) {
	simtest.Faults(t, cluster.Plugin, faults.Options{Invariants: []faults.Check{sim.LoopFree}})
}

func TestZoo(t *testing.T) {
	simtest.Zoo(t, 20, 100, func(t *testing.T, network *topology.Topology) {
		simtest.AllPairs(t, network, sim.Options{Plugin: cluster.Plugin})
	})
}
