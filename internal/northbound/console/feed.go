package console

import (
	"context"
	"errors"
	"time"

	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	sampleInterval = 2 * time.Second
	// silence is how long a node may send no sample. A frozen daemon keeps its
	// connection, so only this shows that it is gone.
	silence    = 3 * sampleInterval
	retryDelay = time.Second
	// absentDelay is the wait before asking again for a model that a node lacks.
	absentDelay = 10 * time.Second
)

const bgpNeighbors = "/network-instances/network-instance/protocols/protocol/bgp/neighbors/neighbor"

// The feeds, each a subscription that fills one of a node's parts.
const (
	counterFeed = iota
	routingFeed
	ptdnFeed
	wpanFeed
	clusterFeed
	bgpFeed
)

var feeds = []client.Watcher{
	counterFeed: {Sample: sampleInterval, Paths: []string{
		"/interfaces/interface/state/counters/in-octets", "/interfaces/interface/state/counters/out-octets",
		"/interfaces/interface/state/counters/control/out-octets", "/routing/state/counters/prefixes",
	}},
	routingFeed: {Paths: []string{
		"/routing/state/node-id", "/routing/state/protocol", "/routing/state/ready", "/routing/state/probing",
		"/routing/state/drain", "/routing/state/duplicate-node-id", "/routing/state/addresses",
		"/routing/neighbors", "/routing/plugins",
		"/interfaces/interface/state/oper-status", "/interfaces/interface/state/routing-status",
	}},
	ptdnFeed:    {Paths: []string{"/ptdn/state/role"}},
	wpanFeed:    {Paths: []string{"/wpan/state/role", "/wpan/state/parent"}},
	clusterFeed: {Paths: []string{"/cluster/state/role"}},
	bgpFeed:     {Paths: []string{bgpNeighbors + "/state/session-state", bgpNeighbors + "/state/peer-as"}},
}

var errSilent = errors.New("it has stopped answering")

// follow keeps a node's feeds open. If a required one breaks, all start again.
func (c *Console) follow(n *node) {
	go repeat(c.ctx, retryDelay, func() {
		ctx, lose := context.WithCancelCause(c.ctx)
		watchdog := time.AfterFunc(silence, func() { lose(errSilent) })
		defer watchdog.Stop()
		for feed := range feeds {
			if feed <= routingFeed {
				go func() { lose(c.watch(ctx, n, feed, func() { watchdog.Reset(silence) })) }()
			} else {
				// A plugin that is not installed has no model, which is no fault.
				go repeat(ctx, absentDelay, func() { _ = c.watch(ctx, n, feed, func() {}) })
			}
		}
		<-ctx.Done()
		c.mu.Lock()
		defer c.mu.Unlock()
		n.live, n.fault, n.traffic.previous = false, context.Cause(ctx).Error(), time.Time{}
	})
}

// watch shows a feed's values only once all are in, so the last known stay until then.
func (c *Console) watch(ctx context.Context, n *node, feed int, heard func()) error {
	watcher, part := feeds[feed], &client.Tree{}
	watcher.Changed = func(changes []client.Change) error {
		heard()
		c.mu.Lock()
		defer c.mu.Unlock()
		part.Apply(changes)
		if feed == counterFeed {
			n.traffic.note(changes)
		}
		return nil
	}
	watcher.Synced = func() error {
		c.mu.Lock()
		defer c.mu.Unlock()
		if n.parts[feed] = part; feed == routingFeed && ctx.Err() == nil {
			n.live, n.fault = true, ""
		}
		return nil
	}
	return n.client.Watch(ctx, watcher)
}

func repeat(ctx context.Context, pause time.Duration, attempt func()) {
	for ctx.Err() == nil {
		attempt()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
