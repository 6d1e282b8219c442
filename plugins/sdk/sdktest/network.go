// Package sdktest drives a protocol in tests: one instance, or a few joined by
// links, in virtual time.
//
// Every node runs its protocol twice on the same events, and the test fails if
// the two differ, which catches map order, clocks and unseeded randomness. The
// state that a node reports is checked against the plugin's YANG modules.
package sdktest

import (
	"maps"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// maxEventsAtOnce fails a protocol that keeps time from passing.
const maxEventsAtOnce = 100_000

// Network is a set of nodes that run one plugin, and their clock.
type Network struct {
	// Imports holds, by name, YANG modules that the plugin's own import.
	Imports map[string]string

	tb     testing.TB
	plugin sdk.Plugin
	schema *Schema
	now    time.Duration
	agenda []appointment
	nodes  map[sdk.NodeID]*Node
	starts uint64
}

type appointment struct {
	at time.Duration
	do func()
}

// New returns an empty network.
func New(tb testing.TB, plugin sdk.Plugin) *Network {
	return &Network{tb: tb, plugin: plugin, nodes: map[sdk.NodeID]*Node{}}
}

// Add starts a node. config has the form of [sdk.Start.Config], or is empty.
func (n *Network) Add(id sdk.NodeID, config string) *Node {
	n.tb.Helper()
	if n.nodes[id] != nil {
		n.tb.Fatalf("there is a node %d already", id)
	}
	node := &Node{ID: id, network: n, paths: map[pathKey]heldPath{}}
	node.setConfig(config)
	n.nodes[id] = node
	node.start()
	return node
}

// Node returns a node that was added.
func (n *Network) Node(id sdk.NodeID) *Node { return n.nodes[id] }

// Now returns the virtual time.
func (n *Network) Now() time.Duration { return n.now }

// Run lets virtual time pass, and then checks each node's state.
func (n *Network) Run(duration time.Duration) {
	n.tb.Helper()
	end, atOnce := n.now+duration, 0
	for len(n.agenda) > 0 && n.agenda[0].at <= end {
		next := n.agenda[0]
		n.agenda = n.agenda[1:]
		if next.at > n.now {
			n.now, atOnce = next.at, 0
		}
		if atOnce++; atOnce > maxEventsAtOnce {
			n.tb.Fatalf("time stands still at %v: is a timer set again for the present?", n.now)
		}
		next.do()
	}
	n.now = end
	for _, id := range slices.Sorted(maps.Keys(n.nodes)) {
		n.nodes[id].State()
	}
}

// schedule keeps the order in which things were planned for the same time.
func (n *Network) schedule(at time.Duration, do func()) {
	at = max(at, n.now)
	place := sort.Search(len(n.agenda), func(i int) bool { return n.agenda[i].at > at })
	n.agenda = slices.Insert(n.agenda, place, appointment{at, do})
}

// Trace follows the first next hops of the default plane, and returns the nodes
// on the way, both ends included. It returns nil for a loop or a dead end.
func (n *Network) Trace(from, to sdk.NodeID) []sdk.NodeID {
	way := []sdk.NodeID{from}
	for node := n.nodes[from]; node.ID != to; {
		path, _ := node.Path(to, sdk.DefaultPlane)
		if len(path.NextHops) == 0 {
			return nil
		}
		hop := path.NextHops[0].Neighbor
		out := node.port(hop.Interface)
		if out == nil || out.link.state != up || out.neighbor() != hop || slices.Contains(way, out.peer.node.ID) {
			return nil
		}
		node = out.peer.node
		way = append(way, node.ID)
	}
	return way
}
