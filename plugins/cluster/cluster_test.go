package cluster_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/cluster"
	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/sdktest"
)

var options = sim.Options{Plugin: cluster.Plugin}

func TestScenarios(t *testing.T) { simtest.Scenarios(t, cluster.Plugin, "testdata/*.scenario") }

// The tests of plugins/internal/ondemand cover the faults that every protocol has.
func TestClustersRecoverFromFaultsAndAbsences(t *testing.T) {
	simtest.Faults(t, cluster.Plugin, faults.Options{
		Faults:     append([]faults.Fault{absence("silence", "resume"), absence("leave", "join")}, faults.All...),
		Invariants: []faults.Check{sim.LoopFree},
		Settled:    []faults.Check{wellFormed},
	})
}

// absence runs an action on a node, and later the one that undoes it.
func absence(begin, end string) faults.Fault {
	return func(s *faults.Storm) {
		// A node that is down refuses both, and joins when it boots.
		node := s.AnyNode()
		_, _ = node.Call(begin, "{}")
		s.Repair(func() { _, _ = node.Call(end, "{}") })
	}
}

func TestClustersFormOnTheZoo(t *testing.T) {
	simtest.Zoo(t, 15, 100, func(t *testing.T, zoo *topology.Topology) { requireWellFormed(t, zoo) })
}

// Each node of such a chain waits for the one before it.
func TestClustersFormOnALongChain(t *testing.T) { requireWellFormed(t, topology.Line(150)) }

func TestClustersFormInAMesh(t *testing.T) {
	for seed := range 3 {
		requireWellFormed(t, simtest.Load(t, fmt.Sprintf("random:50,degree=7,connected,seed=%d", seed+1)))
	}
}

func requireWellFormed(t *testing.T, shape *topology.Topology) {
	t.Helper()
	network := simtest.New(t, shape, options)
	if err := network.Settle(); err != nil {
		t.Fatal(err)
	}
	if err := wellFormed(network); err != nil {
		t.Fatal(err)
	}
}

type place struct {
	role string
	head uint64
}

func (p place) relays() bool { return p.role == "HEAD" || p.role == "GATEWAY" }

// wellFormed holds the roles against the real topology.
func wellFormed(network *sim.Network) error {
	places := map[*sim.Node]place{}
	for _, node := range network.Nodes {
		state := node.State()
		head, decided := state["/cluster/state/head"].(uint64)
		if !decided {
			return fmt.Errorf("node %s is undecided", node)
		}
		places[node] = place{state["/cluster/state/role"].(string), head}
	}
	for _, node := range network.Nodes {
		if err := besideItsHead(node, places); err != nil {
			return err
		}
	}
	backbones := backboneParts(network, places)
	for pair := range network.Pairs() {
		from, to := places[pair.From], places[pair.To]
		if from.head == to.head && !(sim.Probe{}).Trace(pair.From, pair.To).Delivered() {
			return fmt.Errorf("%s and %s share a cluster, and no route", pair.From, pair.To)
		}
		if from.relays() && to.relays() && backbones[pair.From] != backbones[pair.To] {
			return fmt.Errorf("no chain of heads and gateways joins %s and %s", pair.From, pair.To)
		}
	}
	return nil
}

func besideItsHead(node *sim.Node, places map[*sim.Node]place) error {
	own := places[node]
	found := own.role == "HEAD"
	for neighbor := range node.Neighbors() {
		if places[neighbor].role != "HEAD" {
			continue
		}
		if own.role == "HEAD" {
			return fmt.Errorf("heads %s and %s are neighbours", node, neighbor)
		}
		found = found || uint64(neighbor.ID) == own.head
	}
	if !found {
		return fmt.Errorf("node %s has no neighbouring head %d", node, own.head)
	}
	return nil
}

// backboneParts names each connected set of heads and gateways after one of them.
func backboneParts(network *sim.Network, places map[*sim.Node]place) map[*sim.Node]*sim.Node {
	parts := map[*sim.Node]*sim.Node{}
	var visit func(node, part *sim.Node)
	visit = func(node, part *sim.Node) {
		if parts[node] == nil && places[node].relays() {
			parts[node] = part
			for neighbor := range node.Neighbors() {
				visit(neighbor, part)
			}
		}
	}
	for _, node := range network.Nodes {
		visit(node, node)
	}
	return parts
}

// The kit runs each instance twice to compare them, and holds the state to the YANG.
func TestStateFitsTheModel(t *testing.T) {
	network := sdktest.New(t, cluster.Plugin)
	for id := sdk.NodeID(1); id <= 7; id++ {
		network.Add(id, "")
		if id > 1 {
			network.Link(id-1, id)
		}
	}
	network.Run(15 * time.Second)
	network.Node(1).Deliver(sdk.Action{ID: 1, Name: "silence"})
	network.Run(time.Second)
	if way := network.Trace(3, 1); len(way) != 3 {
		t.Errorf("the way to the silent member is %v", way)
	}
}

// FuzzNeighbor has one node of a running network send anything at all.
func FuzzNeighbor(f *testing.F) {
	flood := wire.Flood{Origin: 9, Number: 1}
	for _, packet := range []wire.Packet{
		{Hello: &wire.Hello{Place: wire.Place{Node: 4, Role: wire.Head}}},
		{Hello: &wire.Hello{Place: wire.Place{Node: 3}, Goodbye: true}, Request: &wire.Request{Flood: flood}},
		{Local: &wire.LocalTopology{Last: 9}},
		{Topology: &wire.ClusterTopology{Flood: flood}},
		{Request: &wire.Request{Flood: flood, Target: 1, Mode: wire.Repair, Limit: 255}},
		{Reply: &wire.Reply{Flood: wire.Flood{Origin: 2}, Target: 2}},
		{Notice: &wire.Notice{Flood: wire.Flood{Origin: 1}, Status: wire.Silent}},
	} {
		f.Add(packet.Encode())
	}
	f.Add(make([]byte, sim.DefaultMTU))
	f.Fuzz(func(t *testing.T, payload []byte) {
		network := simtest.New(t, topology.Line(5), options)
		_ = network.Run(5 * time.Second) // The test fails if the network does.
		network.Node("3").Inject(payload)
		_ = network.Run(10 * time.Second)
	})
}
