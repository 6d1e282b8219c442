package wpan_test

import (
	"fmt"
	"testing"

	"github.com/weftnos/weft/lab/catalog"
	"github.com/weftnos/weft/lab/sim"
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
