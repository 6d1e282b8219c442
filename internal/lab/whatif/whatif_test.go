package whatif_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/lab/whatif"
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/ptdn"
	"github.com/weftnos/weft/plugins/sdk"
)

// lollipop is a ring of five, with node 6 hanging from node 5.
func lollipop(t *testing.T, plugin sdk.Plugin, medium topology.Medium) *sim.Network {
	shape := topology.Line(6)
	shape.Links = append(shape.Links, topology.NewLink(0, 4))
	shape.Nodes[4].Label, shape.Medium, shape.Range = "Hub", medium, 0
	network, _ := simtest.AllPairs(t, shape, sim.Options{Plugin: plugin, UnitCosts: true})
	return network
}

// slowly traces every pair from its source, through one failure.
func slowly(network *sim.Network, probe sim.Probe) (impact whatif.Impact) {
	for pair := range network.Pairs() {
		if slices.Contains(probe.DeadNodes, pair.From) || slices.Contains(probe.DeadNodes, pair.To) {
			continue
		}
		before, after := sim.Probe{Plane: probe.Plane}.Trace(pair.From, pair.To), probe.Trace(pair.From, pair.To)
		if before.String() == after.String() {
			continue
		}
		impact.Affected++
		if after.Delivered() {
			impact.Protected++
			impact.MeanStretch += float64(after.Cost) / float64(before.Cost)
		}
	}
	impact.MeanStretch /= float64(max(1, impact.Protected))
	return impact
}

func TestAgreesWithTracingEveryPair(t *testing.T) {
	for _, plugin := range []sdk.Plugin{ptdn.Plugin, dsdv.Plugin} {
		for _, medium := range []topology.Medium{topology.Wired, topology.Radio} {
			network := lollipop(t, plugin, medium)
			var probes []sim.Probe
			for _, link := range network.Links {
				probes = append(probes, sim.Probe{DeadLinks: []*sim.Link{link}})
			}
			for _, node := range network.Nodes {
				probes = append(probes, sim.Probe{DeadNodes: []*sim.Node{node}})
			}
			report := whatif.Analyze(network)
			for i, probe := range probes {
				for _, got := range report.Failures[i].Planes {
					probe.Plane = got.Plane
					want := slowly(network, probe)
					if got.Affected != want.Affected || got.Protected != want.Protected ||
						got.Protected+got.Lost+got.CutOff != got.Affected || math.Abs(got.MeanStretch-want.MeanStretch) > 1e-9 {
						t.Errorf("%s, %s, %s: got %+v, want %+v", plugin.Name, medium, report.Failures[i].Name, got, want)
					}
				}
			}
		}
	}
}

func TestTellsLostFromCutOff(t *testing.T) {
	protected := whatif.Analyze(lollipop(t, ptdn.Plugin, topology.Wired)).Planes[0]
	exposed := whatif.Analyze(lollipop(t, dsdv.Plugin, topology.Wired)).Planes[0]
	// The bridge parts node 6 from five nodes, and node 5 parts it from four.
	const cutOff = 2 * (5 + 4)
	if protected.CutOff != cutOff || protected.Lost != 0 {
		t.Errorf("ptdn: %+v", protected)
	}
	if exposed.CutOff != cutOff || exposed.Lost == 0 {
		t.Errorf("dsdv: %+v", exposed)
	}
}

func TestNamesSinglePointsOfFailure(t *testing.T) {
	var text strings.Builder
	if err := whatif.Analyze(lollipop(t, ptdn.Plugin, topology.Wired)).Write(&text); err != nil {
		t.Fatal(err)
	}
	if want := "Single points of failure:\n  link 5 (Hub) - 6\n  node 5 (Hub)\n"; !strings.HasSuffix(text.String(), want) {
		t.Errorf("got\n%s", text.String())
	}
}
