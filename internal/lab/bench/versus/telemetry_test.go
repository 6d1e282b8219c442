//go:build linux

package versus

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
)

// reportTelemetry has a collector subscribe to the interfaces and routes of
// every Weft node. It times their first values, and then the news of a cut.
func (n *network) reportTelemetry(b *testing.B) {
	ctx, cancel := context.WithCancel(labtest.Context(b))
	defer cancel()
	cut := n.carrierCuts(1)[0]
	witness := cut.links[0].B
	synced, told, failed := make(chan struct{}, len(n.Nodes)), make(chan struct{}, 1), make(chan error, len(n.Nodes))
	await := func(event <-chan struct{}) {
		select {
		case <-event:
		case err := <-failed:
			b.Fatalf("the collector: %v", err)
		}
	}

	began := time.Now()
	for _, node := range n.Routers() {
		isNews := func(change client.Change) bool {
			path := change.Path
			return node.Node == witness.Node && path[len(path)-1].Name == "oper-status" &&
				path[1].Key["name"] == witness.Name && change.Value != "UP"
		}
		watcher := client.Watcher{
			Paths:  []string{"/interfaces", "/routing/routes"},
			Synced: func() error { synced <- struct{}{}; return nil },
			Changed: func(changes []client.Change) error {
				if slices.ContainsFunc(changes, isNews) && len(told) == 0 {
					told <- struct{}{}
				}
				return nil
			},
		}
		connection := node.Client()
		go func() { failed <- connection.Watch(ctx, watcher) }()
	}
	for range n.Nodes {
		await(synced)
	}
	report(b, time.Since(began).Seconds(), "s-sync")

	time.Sleep(n.rest)
	if len(told) > 0 {
		b.Fatal("the link was down before the cut")
	}
	began = time.Now()
	n.setLinks(cut.links, cut.how)
	await(told)
	report(b, time.Since(began).Seconds()*1000, "ms-news")
}
