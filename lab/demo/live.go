//go:build linux

package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"time"

	"github.com/weftnos/weft/lab/netlab"
	"github.com/weftnos/weft/lab/topology"
	"github.com/weftnos/weft/northbound/cli"
	"github.com/weftnos/weft/northbound/client"
)

const (
	// patience bounds the whole story, on a machine that may be busy.
	patience    = 5 * time.Minute
	pingTimeout = 10 * time.Second
	// steadyProbes is how many packets show that a stream flows.
	steadyProbes = 500
)

// live is the story as told by real daemons.
type live struct {
	narrator
	lab      *netlab.Lab
	protocol string
	from, to *netlab.Node
	// client manages the router from which traffic is sent.
	client *client.Client
}

// Live tells the story with real daemons, and leaves nothing behind.
func Live(ctx context.Context, out io.Writer, protocol string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	dir, err := os.MkdirTemp("", "weft-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	l := &live{narrator: narrator{Writer: out}, protocol: protocol}
	if err := l.build(ctx, dir); err != nil {
		return err
	}
	defer l.lab.Close()
	if l.client, err = client.Dial(client.Node{Target: l.from.Target()}); err != nil {
		return err
	}
	defer l.client.Close()
	for _, step := range []func(context.Context) error{l.converge, l.showRoutes, l.ping, l.cut, l.ping, l.mend} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	l.step("Clean up. For a lab that stays: weft lab up %s", shape)
	return nil
}

func (l *live) build(ctx context.Context, dir string) error {
	daemon, daemonErr := netlab.FindDaemon()
	t, shapeErr := topology.Generate(shape)
	// Plugins run as another user, who must reach their sockets.
	err := cmp.Or(daemonErr, shapeErr, os.Chmod(dir, 0o755))
	if err != nil {
		return err
	}
	if l.lab, err = netlab.New(ctx, t, netlab.Options{Dir: dir, Daemon: daemon, Protocol: l.protocol}); err != nil {
		return err
	}
	// Both are nodes of the shape.
	l.from, _ = l.lab.Node(source)
	l.to, _ = l.lab.Node(sink)
	return nil
}

func (l *live) converge(ctx context.Context) error {
	l.step("Start five routers in a ring, each a weftd in a network namespace, running %s.", l.protocol)
	l.say("%s", picture)
	began := time.Now()
	if err := l.lab.Start(ctx); err != nil {
		return err
	}
	if err := netlab.AwaitPairs(ctx, l.lab.AllPairs()); err != nil {
		return err
	}
	l.say("IPv4 and IPv6 pass between all pairs after %.2f s.", time.Since(began).Seconds())
	return nil
}

func (l *live) showRoutes(ctx context.Context) error {
	l.step("Ask router %s over gNMI: weft show routes", source)
	output, err := cli.Show(ctx, l.client, "routes")
	if err != nil {
		return err
	}
	return output.Print(l, false)
}

func (l *live) ping(context.Context) error {
	l.step("Ping router %s from router %s.", sink, source)
	for _, addr := range []netip.Addr{l.to.IPv4(), l.to.IPv6()} {
		took, err := l.from.Ping(addr, pingTimeout)
		if err != nil {
			return err
		}
		l.say("reply from %s in %.2f ms", addr, took.Seconds()*1000)
	}
	return nil
}

func (l *live) cut(ctx context.Context) error {
	l.step("Send a packet every millisecond from %s to %s, and cut the link %s-%s under it.", source, sink, source, relay)
	return l.underTraffic(ctx, func() error { return l.lab.Cut(source, relay, netlab.Carrier) })
}

func (l *live) mend(ctx context.Context) error {
	l.step("Mend the link, under the same traffic.")
	return l.underTraffic(ctx, func() error { return l.lab.Cut(source, relay, netlab.Intact) })
}

// underTraffic makes a change that moves the route from source to sink. It
// shows the telemetry that reports the move, and counts the packets lost.
func (l *live) underTraffic(ctx context.Context, change func() error) error {
	probe, err := netlab.StartProbe(l.from, l.to, netlab.ProbeOptions{})
	if err != nil {
		return err
	}
	defer probe.Stop()
	if err := probe.Await(ctx, steadyProbes); err != nil {
		return err
	}
	if err := l.watchMove(ctx, change); err != nil {
		return err
	}
	if err := probe.Await(ctx, steadyProbes); err != nil {
		return err
	}
	result := probe.Stop()
	l.say("\n%d of %d packets were lost.", result.Lost, result.Sent)
	return nil
}

var errMoved = errors.New("the route has moved")

func (l *live) watchMove(ctx context.Context, change func() error) error {
	path := fmt.Sprintf("/routing/routes/route[prefix=%s/32]/next-hops/next-hop[index=0]/state/interface", l.to.IPv4())
	l.say("$ weft watch '%s'", path)
	var before any
	err := l.client.Watch(ctx, client.Watcher{Paths: []string{path}, Synced: change, Changed: func(changes []client.Change) error {
		for _, change := range changes {
			l.say("%s", cli.FormatChange("", change))
			if before = cmp.Or(before, change.Value); change.Value != nil && change.Value != before {
				return errMoved
			}
		}
		return nil
	}})
	if errors.Is(err, errMoved) {
		return nil
	}
	return err
}
