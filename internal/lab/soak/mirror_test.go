//go:build linux

package soak

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

const sessions = "/network-instances/network-instance/protocols/protocol/bgp/neighbors/neighbor/state/session-state"

// mirrored is the state that holds still while the network does.
var mirrored = []string{
	"/routing/routes", "/routing/nodes", "/routing/planes", "/network-instances/network-instance/afts",
	"/routing/state/protocol", "/routing/state/ready", "/routing/neighbors/neighbor/state/node-id",
	"/routing/plugins/plugin/state/status", "/routing/plugins/plugin/state/synchronized", "/routing/plugins/plugin/state/pid",
	"/interfaces/interface/state/ifindex", "/interfaces/interface/state/oper-status", "/interfaces/interface/state/routing-status",
	"/bfd/interfaces/interface/peers/peer/state/session-state", sessions,
}

// mirror is a collector, which knows a router only from a stream of changes.
type mirror struct {
	// gate is held to stall it.
	gate sync.Mutex
	tree *client.Tree
}

// dial connects with HTTP/2's least window, so that a stall soon reaches the daemon.
func dial(tb testing.TB, target string) *client.Client {
	const leastWindow = 1 << 16
	c, err := client.Dial(client.Node{Target: target}, grpc.WithStaticStreamWindowSize(leastWindow),
		grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	labtest.Check(tb, err)
	return c
}

func startMirror(t *testing.T, target string) *mirror {
	m, c := new(mirror), dial(t, target)
	go func() {
		defer c.Close()
		for t.Context().Err() == nil {
			tree := new(client.Tree)
			// It ends whenever the daemon does.
			_ = c.Watch(t.Context(), client.Watcher{Paths: mirrored, Changed: func(changes []client.Change) error {
				m.gate.Lock()
				defer m.gate.Unlock()
				tree.Apply(changes)
				m.tree = tree
				return nil
			}})
			time.Sleep(100 * time.Millisecond)
		}
	}()
	return m
}

// matches compares the mirror with a fresh read.
func (m *mirror) matches(read *client.Tree) error {
	m.gate.Lock()
	defer m.gate.Unlock()
	return compare("a read", leaves(read), "the subscriber", leaves(m.tree))
}

func leaves(tree *client.Tree) map[string]string {
	found := map[string]string{}
	var walk func(path string, at *client.Tree)
	walk = func(path string, at *client.Tree) {
		for _, child := range at.Children() {
			name := path + "/" + child.Name
			if len(child.Keys) > 0 {
				name += fmt.Sprint(slices.Sorted(maps.Values(child.Keys)))
			}
			if child.Value != nil {
				found[name] = client.FormatValue(child.Value)
			}
			walk(name, child)
		}
	}
	walk("", tree)
	return found
}

// compare names the first difference between two views.
func compare(one string, a map[string]string, other string, b map[string]string) error {
	for _, key := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		if a[key] != b[key] {
			return fmt.Errorf("%s: %s has %q, and %s %q", key, one, a[key], other, b[key])
		}
	}
	return nil
}
