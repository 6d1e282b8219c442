package wpan_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/plugins/sdk"
)

// options runs the plugin as "weft sim" does.
func options(tb testing.TB, config ...sim.Setting) sim.Options {
	tb.Helper()
	protocol, err := catalog.Find("wpan")
	if err != nil {
		tb.Fatal(err)
	}
	return protocol.Options(sim.Options{Config: config})
}

func mib(leaf string, value any) sim.Setting {
	return sim.Setting{Path: "/wpan/mib/config/" + leaf, Value: value}
}

// place is where a node says that it is in the tree.
type place struct {
	begin, end, level uint64
	parent            *sim.Node
}

func placeOf(network *sim.Network, node *sim.Node) (place, error) {
	state := node.State()
	if status := state["/wpan/state/status"]; status != "JOINED" {
		return place{}, fmt.Errorf("node %s is %v", node, status)
	}
	found := place{
		begin: state["/wpan/state/begin-address"].(uint64),
		end:   state["/wpan/state/end-address"].(uint64),
		level: state["/wpan/mib/state/tree-level"].(uint64),
	}
	if parent, ok := state["/wpan/state/parent"].(uint64); ok {
		found.parent = network.NodeByID(sdk.NodeID(parent))
	}
	return found, nil
}

// blocksNest checks that each block lies inside its parent's, after the
// parent's own address, and apart from its siblings'.
func blocksNest(network *sim.Network) error {
	places := map[*sim.Node]place{}
	for _, node := range network.Nodes {
		found, err := placeOf(network, node)
		if err != nil {
			return err
		}
		places[node] = found
	}
	for node, own := range places {
		if own.parent == nil {
			continue
		}
		if parent := places[own.parent]; own.begin <= parent.begin || own.end > parent.end || own.level != parent.level+1 {
			return fmt.Errorf("node %s has %+v, which does not nest in its parent's %+v", node, own, parent)
		}
		for sibling, other := range places {
			if sibling != node && other.parent == own.parent && own.begin <= other.end && other.begin <= own.end {
				return fmt.Errorf("the blocks of nodes %s and %s overlap: %+v and %+v", node, sibling, own, other)
			}
		}
	}
	return nil
}

// start begins an action and leaves it running.
func start(tb testing.TB, node *sim.Node, action string, request any) *sim.Call {
	tb.Helper()
	input, err := json.Marshal(request)
	if err != nil {
		tb.Fatal(err)
	}
	call, err := node.Call(action, string(input))
	if err != nil {
		tb.Fatal(err)
	}
	return call
}

func run(tb testing.TB, network *sim.Network, span time.Duration) {
	tb.Helper()
	if err := network.Run(span); err != nil {
		tb.Fatal(err)
	}
}

// total adds up a counter over all nodes.
func total(network *sim.Network, path string) float64 {
	var sum uint64
	for _, node := range network.Nodes {
		count, _ := node.State()[path].(uint64)
		sum += count
	}
	return float64(sum)
}
