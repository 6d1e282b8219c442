//go:build linux

package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/northbound/swap"
)

// steadyProbes is how many packets show that a stream flows.
const steadyProbes = 50

func (l *live) cut(ctx context.Context) error {
	l.step(ctx, "Send a packet every %v from %s to %s, and cut the link %s-%s under it.", interval, source, sink, source, relay)
	return l.changeLink(ctx, netlab.Carrier)
}

func (l *live) mend(ctx context.Context) error {
	l.step(ctx, "Mend the link, under the same traffic.")
	return l.changeLink(ctx, netlab.Intact)
}

func (l *live) changeLink(ctx context.Context, how netlab.Cut) error {
	egress := fmt.Sprintf("/routing/routes/route[prefix=%s/32]/next-hops/next-hop[index=0]/state/interface", l.to.IPv4())
	return l.underTraffic(ctx, []netlab.Pair{{From: l.from, To: l.to, Addr: l.to.IPv4()}}, "", func() error {
		return l.watch(ctx, egress, func() error { return l.lab.Cut(source, relay, how) })
	})
}

func (l *live) swapProtocol(ctx context.Context) error {
	l.step(ctx, "Send IPv4 and IPv6 between all pairs, and swap %s for %s under it.", l.Protocol, l.SwapTo)
	return l.underTraffic(ctx, l.lab.AllPairs(), " in the swap", func() error {
		return l.watch(ctx, "/routing/state/protocol", func() error { return l.swap(ctx, swap.OverGNMI(l.fleet)) })
	})
}

func (l *live) restart(ctx context.Context) error {
	l.step(ctx, "Restart the daemon of router %s under the same traffic. Its kernel goes on forwarding.", relay)
	return l.underTraffic(ctx, l.lab.AllPairs(), " in the restart", func() error {
		router, _ := l.lab.Node(relay) // It is a node of the shape.
		router.StopDaemon()
		if err := router.StartDaemon(ctx); err != nil {
			return err
		}
		l.say("The new weftd has adopted the kernel's routes, and runs %s.", l.SwapTo)
		return l.awaitSynchronized(ctx, l.SwapTo)
	})
}

// underTraffic makes a change, and counts the packets lost.
func (l *live) underTraffic(ctx context.Context, pairs []netlab.Pair, occasion string, change func() error) error {
	traffic, err := netlab.StartTraffic(pairs, interval)
	if err != nil {
		return err
	}
	defer traffic.Stop()
	steady := func() error { return traffic.Await(ctx, steadyProbes) }
	for _, part := range []func() error{steady, change, steady} {
		if err := part(); err != nil {
			return err
		}
	}
	total, _ := traffic.Stop()
	l.say("\n%d of %d packets were lost%s.", total.Lost, total.Sent, occasion)
	return nil
}

var errChanged = errors.New("the leaf has changed")

// watch makes a change, and shows the telemetry of a leaf until it has a new value.
func (l *live) watch(ctx context.Context, leaf string, change func() error) error {
	l.say("$ weft watch '%s' &", leaf)
	var before any
	err := l.client.Watch(ctx, client.Watcher{Paths: []string{leaf}, Synced: change, Changed: func(changes []client.Change) error {
		for _, change := range changes {
			l.say("%s", cli.FormatChange("", change))
			if before = cmp.Or(before, change.Value); change.Value != nil && change.Value != before {
				return errChanged
			}
		}
		return nil
	}})
	if errors.Is(err, errChanged) {
		return nil
	}
	return err
}
