package wpan_test

import (
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
)

// BenchmarkGrid forms a network of 1,000 nodes, and traces every pair.
func BenchmarkGrid(b *testing.B) {
	setup := options(b)
	setup.Quiet = 8 * time.Second
	network, survey := simtest.AllPairs(b, topology.Grid(40, 25), setup)
	b.ReportMetric(network.Convergence().Seconds(), "s-converged")
	b.ReportMetric(survey.MeanStretch, "stretch")
	b.ReportMetric(meanNeighbors(network), "entries/node")
}

// BenchmarkRepair cuts each node's link to its parent in turn, and measures how
// long packets from the coordinator to that node are lost.
func BenchmarkRepair(b *testing.B) {
	const interval = 2 * time.Millisecond
	setup := options(b)
	setup.Quiet = 8 * time.Second
	network, _ := simtest.AllPairs(b, geometric(b, 50, 1), setup)
	var outages []time.Duration
	for _, node := range network.Nodes[1:] {
		at, err := placeOf(network, node)
		if err != nil {
			b.Fatal(err)
		}
		link := network.Between(node, at.parent)[0]
		if link.Cut(); network.Connected(node, at.parent) {
			flow := network.Send(sim.Traffic{From: network.Nodes[0], To: node, Count: 2000, Interval: interval})
			simtest.Converge(b, network)
			outages = append(outages, time.Duration(flow.Sent-flow.Delivered)*interval)
		}
		link.Mend()
		simtest.Converge(b, network)
	}
	slices.Sort(outages)
	b.ReportMetric(float64(outages[len(outages)/2].Milliseconds()), "ms-median")
	b.ReportMetric(float64(outages[len(outages)-1].Milliseconds()), "ms-worst")
}
