//go:build linux

package sim_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/dsdv"
)

// BenchmarkGrowth settles ever larger networks, and traces every pair. They come
// in order of size, since the peak of memory is that of the process.
func BenchmarkGrowth(b *testing.B) {
	networks := []struct{ name, file string }{
		{"Abilene", "zoo/Abilene.graphml"},
		{"Interoute", "zoo/Interoute.graphml"},
		{"Leipzig", "mesh/freifunk-leipzig.json"},
		{"Kdl", "zoo/Kdl.graphml"},
		{"Aachen", "mesh/freifunk-aachen.json"},
	}
	for _, protocol := range catalog.All() {
		for _, network := range networks {
			b.Run(protocol.Name+"/"+network.name, func(b *testing.B) {
				graph := simtest.Load(b, testenv.Data(b, network.file))
				defer reportUsage(b, usage())
				for b.Loop() {
					settled, survey := simtest.AllPairs(b, graph, protocol.Options(sim.Options{}))
					result := settled.Result(survey)
					b.ReportMetric(float64(result.Nodes), "nodes")
					b.ReportMetric(result.Converged, "s-converged")
					b.ReportMetric(float64(result.ControlBytes)/1e3/float64(result.Nodes), "kB/node")
					b.ReportMetric(result.MeanStretch, "stretch")
				}
			})
		}
	}
}

func BenchmarkMobile200(b *testing.B) {
	loaded, err := scenario.Load("testdata/mobile-200.scenario", nil)
	if err != nil {
		b.Fatal(err)
	}
	loaded.Options.Plugin = dsdv.Plugin
	defer reportUsage(b, usage())
	for b.Loop() {
		result, err := loaded.Run()
		if err != nil {
			b.Fatal(err)
		}
		b.ReportMetric(float64(result.Radio.Transmissions), "frames")
		b.ReportMetric(100*result.Traffic.Share, "%delivered")
	}
}

func usage() (self syscall.Rusage) {
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &self) // It fails only on a bad argument.
	return self
}

func reportUsage(b *testing.B, before syscall.Rusage) {
	after := usage()
	spent := time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano())
	b.ReportMetric(spent.Seconds()/float64(b.N), "CPU-s")
	b.ReportMetric(float64(after.Maxrss)*1024/1e6, "peak-MB")
}
