package main

import (
	"math"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/cluster"
)

func TestSquaresGiveFiveNeighbors(t *testing.T) {
	for nodes, side := range squareSides {
		// The chance that two points of a unit square lie within r of each other.
		r := 250 / float64(side)
		near := math.Pi*r*r - 8*r*r*r/3 + r*r*r*r/2
		if mean := float64(nodes-1) * near; math.Abs(mean-5) > 0.02 {
			t.Errorf("%d nodes have %.2f neighbours", nodes, mean)
		}
	}
}

func TestDelaysAreSplitByCluster(t *testing.T) {
	network := simtest.New(t, topology.Line(7), sim.Options{Plugin: cluster.Plugin})
	means := splitDelays(network)
	_ = network.Run(10 * time.Second) // The test fails if the network does.
	near := network.Send(sim.Traffic{From: network.Node("1"), To: network.Node("3")})
	far := network.Send(sim.Traffic{From: network.Node("1"), To: network.Node("7")})
	_ = network.Run(time.Second)
	for name, flow := range map[string]*sim.Flow{delayWithin: near, delayBetween: far} {
		if got, want := means()[name], 1000*flow.MeanDelay().Seconds(); got != want || want == 0 {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}
