package dsdv_test

import (
	"runtime"
	"testing"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/lab/sim"
	"github.com/weftnos/weft/lab/sim/scenario"
	"github.com/weftnos/weft/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/dsdv"
)

// Each node has about ten neighbours.
const mobileScenario = `weft-scenario 1
nodes 200
radio range=250
mobility waypoint area=2200x2200 speed=1..10
run 10s
flows 10 rate=2 for=590s
run 590s
`

func BenchmarkMobile200NodesFor600Seconds(b *testing.B) {
	for b.Loop() {
		mobile, err := scenario.Parse("mobile", mobileScenario, nil)
		if err != nil {
			b.Fatal(err)
		}
		mobile.Options.Plugin = dsdv.Plugin
		result, err := mobile.Run()
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(100*result.Traffic.Share, "%delivered")
		b.ReportMetric(float64(result.Traffic.Looped), "looped")
		b.ReportMetric(float64(result.ControlBytes)*8/1000/600/200, "kbit/s/node")
	}
}

func BenchmarkKdlSettles(b *testing.B) {
	kdl := simtest.Load(b, testenv.Data(b, "zoo", "Kdl.graphml"))
	for b.Loop() {
		network, _ := simtest.AllPairs(b, kdl, sim.Options{Plugin: dsdv.Plugin})
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		b.ReportMetric(float64(memory.Sys)/1e6, "MB")
		b.ReportMetric(network.Convergence().Seconds(), "converged-s")
	}
}
