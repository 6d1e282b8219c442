package ptdn_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/lab/whatif"
	"github.com/weftnos/weft/plugins/ptdn"
)

func TestScenarios(t *testing.T) { simtest.Scenarios(t, ptdn.Plugin, "testdata/*.scenario") }

// TestZoo checks what the whole protocol leaves in the forwarding tables,
// parallel links included. The paths package checks its own results on all files.
func TestZoo(t *testing.T) {
	simtest.Zoo(t, 20, 1000, func(t *testing.T, zoo *topology.Topology) {
		network, survey := simtest.AllPairs(t, zoo, sim.Options{Plugin: ptdn.Plugin, UnitCosts: true})
		if survey.MaxStretch > 1 {
			t.Errorf("a shortest path has stretch %v", survey.MaxStretch)
		}
		if err := errors.Join(fullyProtected(network), symmetricAndDisjoint(network)); err != nil {
			t.Error(err)
		}
	})
}

func TestFaults(t *testing.T) {
	loseDominant := func(s *faults.Storm) {
		if dominant := s.NodeByID(1); dominant.On() {
			dominant.Crash()
			s.Repair(dominant.Boot)
		}
	}
	simtest.Faults(t, ptdn.Plugin, faults.Options{
		Faults:  append(slices.Clone(faults.All), loseDominant),
		Settled: []faults.Check{servedByDominant, fullyProtected},
	})
}

func servedByDominant(network *sim.Network) error {
	digest := network.NodeByID(1).State()["/ptdn/state/digest"]
	for _, node := range network.Nodes {
		state := node.State()
		for path, want := range map[string]any{
			"/ptdn/state/digest":                    digest,
			"/ptdn/state/dominant":                  uint64(1),
			"/ptdn/state/table-source":              "dominant",
			"/ptdn/state/converged":                 true,
			"/ptdn/counters/state/tables-differing": uint64(0),
		} {
			if state[path] != want {
				return fmt.Errorf("node %s has %s = %v, want %v", node, path, state[path], want)
			}
		}
	}
	return nil
}

func fullyProtected(network *sim.Network) error {
	for _, failure := range whatif.Analyze(network).Failures {
		for _, impact := range failure.Planes {
			if impact.Lost > 0 {
				return fmt.Errorf("%s loses %d pairs of the %s plane", failure.Name, impact.Lost, impact.Plane)
			}
		}
	}
	return nil
}

// symmetricAndDisjoint allows dual paths to share a link only if it is a bridge.
func symmetricAndDisjoint(network *sim.Network) error {
	bridges := map[*sim.Link]bool{}
	for _, link := range network.Links {
		bridges[link] = !joinedWithout(network, link)
	}
	for pair := range network.Pairs() {
		there, back := network.Trace(pair.From, pair.To), network.Trace(pair.To, pair.From)
		if slices.Reverse(back.Links); !slices.Equal(there.Links, back.Links) {
			return fmt.Errorf("%s returns as %s, or on other links", there, back)
		}
		working := sim.Probe{Plane: "working"}.Trace(pair.From, pair.To)
		protection := sim.Probe{Plane: "protection"}.Trace(pair.From, pair.To)
		shared := func(link *sim.Link) bool { return !bridges[link] && slices.Contains(protection.Links, link) }
		if !working.Delivered() || !protection.Delivered() || slices.ContainsFunc(working.Links, shared) {
			return fmt.Errorf("working path %s and protection path %s are not disjoint", working, protection)
		}
	}
	return nil
}

func joinedWithout(network *sim.Network, dead *sim.Link) bool {
	reached := map[*sim.Node]bool{dead.A: true}
	for grown := true; grown && !reached[dead.B]; {
		grown = false
		for _, link := range network.Links {
			if link != dead && reached[link.A] != reached[link.B] {
				reached[link.A], reached[link.B], grown = true, true, true
			}
		}
	}
	return reached[dead.B]
}

func TestValidateNamesTheFault(t *testing.T) {
	for config, want := range map[string]string{
		`{"weft-ptdn:ptdn":{"config":{"working-dscp":7}}}`:   "working-dscp and protection-dscp are both 7",
		`{"weft-ptdn:ptdn":{"config":{"probe-interval":1}}}`: "probe-interval",
	} {
		if err := ptdn.Plugin.Validate([]byte(config)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", config, err, want)
		}
	}
}
