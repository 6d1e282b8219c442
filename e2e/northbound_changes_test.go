//go:build linux

package e2e

import (
	"fmt"
	"sync"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

// follow subscribes to some leaves, and returns a wait for all to read alike.
func follow(t *testing.T, node *labtest.Node, leaves ...string) (await func(want string)) {
	var mu sync.Mutex
	tree, c, synced := new(client.Tree), node.Client(), make(chan struct{})
	go func() {
		// It ends with the test.
		_ = c.Watch(t.Context(), client.Watcher{Paths: leaves, Synced: func() error { close(synced); return nil }, Changed: func(changes []client.Change) error {
			mu.Lock()
			defer mu.Unlock()
			tree.Apply(changes)
			return nil
		}})
	}()
	select {
	case <-synced:
	case <-labtest.Context(t).Done():
		t.Fatal("the subscription never synchronised")
	}
	return func(want string) {
		t.Helper()
		labtest.Eventually(t, fmt.Sprintf("a subscriber to see %q", want), func() error {
			mu.Lock()
			defer mu.Unlock()
			for _, leaf := range leaves {
				if got := tree.Text(leaf); got != want {
					return fmt.Errorf("%s is %q", leaf, got)
				}
			}
			return nil
		})
	}
}

// Under wpan the neighbour is watched and routed through whether or not it is probed.
func TestSubscribersSeeANeighboursIDComeAndGo(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "wpan"})
	lab.AwaitAllPairs()
	await := follow(t, lab.Node("1"), "/routing/neighbors/neighbor/state/node-id",
		"/routing/routes/route/next-hops/next-hop/state/node-id", "/routing/nodes/node/paths/path/next-hops/next-hop/state/node-id")
	for _, step := range []struct {
		interval int
		want     string
	}{{200, "2"}, {0, ""}} {
		for _, node := range lab.Routers() {
			node.Set("/routing/config/probe-interval", step.interval)
		}
		await(step.want)
	}
}
