// Package simtest runs the simulator inside Go tests.
package simtest

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/sdk"
)

// Load returns a topology from a file or a generator such as "ring:5".
func Load(tb testing.TB, source string) *topology.Topology {
	tb.Helper()
	loaded, err := topology.Load(source)
	if err != nil {
		tb.Fatal(err)
	}
	return loaded
}

// New returns a network whose time has not begun. The test fails if the
// network does.
func New(tb testing.TB, t *topology.Topology, options sim.Options) *sim.Network {
	tb.Helper()
	options.Log = cmp.Or(options.Log, log(tb))
	network, err := sim.New(t, options)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := network.Err(); err != nil && !tb.Failed() {
			tb.Error(err)
		}
	})
	return network
}

// log is the test's output if WEFT_SIM_LOG is set.
func log(tb testing.TB) io.Writer {
	if os.Getenv("WEFT_SIM_LOG") == "" {
		return nil
	}
	return tb.Output()
}

// Converge settles a network, and requires that every connected pair is reached.
func Converge(tb testing.TB, network *sim.Network) sim.Survey {
	tb.Helper()
	survey, err := network.Converge()
	if err = cmp.Or(err, survey.Err()); err != nil {
		tb.Fatalf("%s: %v", network.Topology.Name, err)
	}
	return survey
}

// AllPairs is [New] and then [Converge].
func AllPairs(tb testing.TB, t *topology.Topology, options sim.Options) (*sim.Network, sim.Survey) {
	tb.Helper()
	network := New(tb, t, options)
	return network, Converge(tb, network)
}

// Zoo runs a parallel subtest for each Topology Zoo network of at most
// quickNodes nodes, or in a thorough run of at most thoroughNodes.
func Zoo(t *testing.T, quickNodes, thoroughNodes int, test func(*testing.T, *topology.Topology)) {
	t.Helper()
	limit := quickNodes
	if testenv.Thorough() {
		limit = thoroughNodes
	}
	for _, path := range glob(t, testenv.Data(t, "zoo", "*.graphml")) {
		if loaded := Load(t, path); len(loaded.Nodes) <= limit {
			t.Run(stem(path), func(t *testing.T) {
				t.Parallel()
				test(t, loaded)
			})
		}
	}
}

// Scenarios runs each scenario file that matches a pattern as a subtest.
func Scenarios(t *testing.T, plugin sdk.Plugin, pattern string) {
	t.Helper()
	ScenariosWith(t, sim.Options{Plugin: plugin}, pattern)
}

// ScenariosWith is [Scenarios] with the plugin and the configuration of options.
func ScenariosWith(t *testing.T, options sim.Options, pattern string) {
	t.Helper()
	for _, path := range glob(t, pattern) {
		t.Run(stem(path), func(t *testing.T) {
			loaded, err := scenario.Load(path, nil)
			if err != nil {
				t.Fatal(err)
			}
			loaded.Options.Plugin, loaded.Options.Log = options.Plugin, log(t)
			loaded.Options.Config = append(loaded.Options.Config, options.Config...)
			if _, err := loaded.Run(); err != nil {
				t.Fatal(err)
			}
		})
	}
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	return paths
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }
