package sim_test

import (
	"runtime"
	"testing"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/lab/sim"
	"github.com/weftnos/weft/lab/sim/scenario"
	"github.com/weftnos/weft/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/dsdv"
)

func BenchmarkKdlSettles(b *testing.B) {
	kdl := simtest.Load(b, testenv.Data(b, "zoo", "Kdl.graphml"))
	for b.Loop() {
		simtest.AllPairs(b, kdl, sim.Options{Plugin: dsdv.Plugin})
	}
	// The runtime never gives back address space, so this bounds the peak.
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
}

func BenchmarkMobile200(b *testing.B) {
	loaded, err := scenario.Load("testdata/mobile-200.scenario", nil)
	if err != nil {
		b.Fatal(err)
	}
	loaded.Options.Plugin = dsdv.Plugin
	for b.Loop() {
		result, err := loaded.Run()
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(result.Radio.Transmissions), "frames")
		b.ReportMetric(100*result.Traffic.Share, "%delivered")
	}
}
