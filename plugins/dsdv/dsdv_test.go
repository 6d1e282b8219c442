package dsdv_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestScenarios(t *testing.T) { simtest.Scenarios(t, dsdv.Plugin, "testdata/*.scenario") }

// Numbers start just short of their wrap, so each run also crosses it.
func TestRandomFaults(t *testing.T) {
	drain := func(s *faults.Storm) {
		node := s.AnyNode()
		node.Drain(true)
		s.Repair(func() { node.Drain(false) })
	}
	simtest.Faults(t, dsdv.Plugin, faults.Options{
		Faults:     append([]faults.Fault{drain}, faults.All...),
		Invariants: []faults.Check{sim.LoopFree},
		Prepare: func(network *sim.Network, _ *rand.Rand) {
			observe(network, func(node *sim.Node, _ sdk.DuplicateNode) {
				network.Fail(fmt.Errorf("node %s reported a duplicate", node))
			})
		},
	})
}

func observe[E sdk.Effect](network *sim.Network, see func(*sim.Node, E)) {
	network.Observe(func(handled sim.Handled) {
		for _, effect := range handled.Effects {
			if wanted, ok := effect.(E); ok {
				see(handled.Node, wanted)
			}
		}
	})
}

func findsShortestPaths(t *testing.T, network *topology.Topology) {
	_, survey := simtest.AllPairs(t, network, sim.Options{Plugin: dsdv.Plugin, UnitCosts: true})
	if survey.Loops > 0 || survey.MaxStretch > 1 {
		t.Errorf("%d loops, and a stretch of up to %v", survey.Loops, survey.MaxStretch)
	}
}

func TestZoo(t *testing.T) { simtest.Zoo(t, 60, 1000, findsShortestPaths) }

func TestZooInGML(t *testing.T) {
	files := []string{"Abilene", "Cernet", "Geant2012"}
	if testenv.Thorough() {
		files = append(files, "Cogentco", "Kdl")
	}
	for _, file := range files {
		findsShortestPaths(t, simtest.Load(t, testenv.Data(t, "zoo", file+".gml")))
	}
}

func TestCommunityMeshes(t *testing.T) {
	for _, file := range []string{"ninux-roma.netjson.json", "freifunk-leipzig.json"} {
		t.Run(file, func(t *testing.T) {
			mesh := simtest.Load(t, testenv.Data(t, "mesh", file))
			findsShortestPaths(t, mesh)
			simtest.AllPairs(t, mesh, sim.Options{Plugin: dsdv.Plugin})
		})
	}
}

func TestSettledRoutesStayInANetworkSixtyHopsWide(t *testing.T) {
	network := simtest.New(t, topology.Ring(121), sim.Options{Plugin: dsdv.Plugin})
	// Nodes that boot apart advertise out of step, so numbers spread unevenly.
	random := rand.New(rand.NewPCG(1, 1))
	for _, node := range network.Nodes {
		node.Crash()
		network.After(time.Duration(random.Int64N(int64(10*time.Second))), node.Boot)
	}
	if err := network.Run(10 * time.Second); err != nil {
		t.Fatal(err)
	}
	if survey := simtest.Converge(t, network); survey.MaxStretch > 1 {
		t.Errorf("a stretch of up to %v", survey.MaxStretch)
	}
	changes := 0
	observe(network, func(*sim.Node, sdk.SetPath) { changes++ })
	if err := network.Run(3 * time.Minute); err != nil || changes > 0 {
		t.Errorf("%d paths changed, %v", changes, err)
	}
}

func TestDistantDuplicateIsReportedByBoth(t *testing.T) {
	impostor := dsdv.Plugin
	impostor.New = func() sdk.Protocol { return renamed{dsdv.Plugin.New()} }
	network := simtest.New(t, topology.Line(7), sim.Options{Plugin: impostor})
	reporters := map[string]bool{}
	observe(network, func(node *sim.Node, _ sdk.DuplicateNode) { reporters[node.Name] = true })
	if !network.RunUntil(time.Minute, func() bool { return reporters["1"] && reporters["7"] }) {
		t.Errorf("reported by %v, %v", reporters, network.Err())
	}
}

// renamed gives node 7 the id 1, which a topology cannot.
type renamed struct{ sdk.Protocol }

func (r renamed) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	switch e := event.(type) {
	case sdk.Start:
		if e.Node == 7 {
			e.Node = 1
		}
		event = e
	case sdk.NeighborUp:
		if e.Node == 7 {
			e.Node = 1
		}
		event = e
	}
	r.Protocol.Handle(now, event, out)
}

// Here the two-hop tables come from real advertisements.
func TestBroadcastReachesEveryNodeExactlyOnce(t *testing.T) {
	graphs := uint64(4)
	if testenv.Thorough() {
		graphs = 50
	}
	for seed := range graphs {
		random := rand.New(rand.NewPCG(seed, 0))
		graph := topology.Line(100 - random.IntN(1+min(98, 40*int(seed))))
		graph.Links = nil
		for i := 1; i < len(graph.Nodes); i++ {
			for range 1 + random.IntN(3) {
				link := topology.NewLink(i, random.IntN(i))
				link.Cost = float64(1 + random.IntN(3))
				graph.Links = append(graph.Links, link)
			}
		}
		options := sim.Options{Plugin: dsdv.Plugin, Seed: seed, Quiet: time.Second, Config: sim.Set("/dsdv/config/ethernet-interface", "mesh0")}
		network, _ := simtest.AllPairs(t, graph, options)
		for _, node := range network.Nodes {
			input := fmt.Sprintf(`{"source":"02:00:00:00:0a:%02x","destination":"ff:ff:ff:ff:ff:ff"}`, node.Index)
			if _, err := node.Do("send-frame", input); err != nil {
				t.Fatal(err)
			}
		}
		if err := network.Run(time.Second); err != nil {
			t.Fatal(err)
		}
		for _, node := range network.Nodes {
			if got := node.State()["/dsdv/ethernet/state/counters/frames-delivered"]; got != uint64(len(network.Nodes)-1) {
				t.Fatalf("seed %d: node %s of %d delivered %v broadcasts", seed, node, len(network.Nodes), got)
			}
		}
	}
}
