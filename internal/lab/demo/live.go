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
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/northbound/client"
)

const (
	// patience bounds the whole story, on a machine that may be busy.
	patience    = 5 * time.Minute
	pingTimeout = 10 * time.Second
)

// live is the story as told by real daemons.
type live struct {
	narrator
	lab      *netlab.Lab
	from, to *netlab.Node
	// fleet manages every router, and client the one from which traffic is sent.
	fleet  client.Fleet
	client *client.Client
}

// Live tells the story with real daemons, and leaves nothing behind.
func Live(ctx context.Context, out io.Writer, options Options) error {
	ctx, cancel := context.WithTimeout(ctx, patience+10*options.Pause)
	defer cancel()
	dir, err := os.MkdirTemp("", "weft-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	l := &live{narrator: narrator{Writer: out, Options: options}}
	if err := l.build(ctx, dir); err != nil {
		return err
	}
	defer l.lab.Close()
	if err := l.dial(); err != nil {
		return err
	}
	defer l.fleet.Close()
	for _, step := range []func(context.Context) error{l.converge, l.showRoutes, l.ping, l.cut, l.mend, l.swapProtocol, l.showRoutes, l.restart} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	l.step(ctx, "Clean up. For a lab that stays: weft lab up %s", shape)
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
	if l.lab, err = netlab.New(ctx, t, netlab.Options{Dir: dir, Daemon: daemon, Protocol: l.Protocol}); err != nil {
		return err
	}
	// Both are nodes of the shape.
	l.from, _ = l.lab.Node(source)
	l.to, _ = l.lab.Node(sink)
	return nil
}

func (l *live) dial() (err error) {
	var nodes []client.Node
	for _, router := range l.lab.Routers() {
		nodes = append(nodes, client.Node{Name: router.Name, Target: router.Target()})
	}
	if l.fleet, err = client.DialAll(nodes); err == nil {
		l.client = l.fleet[slices.Index(l.lab.Routers(), l.from)]
	}
	return err
}

func (l *live) converge(ctx context.Context) error {
	l.step(ctx, "Start five routers in a ring, each a weftd in a network namespace, running %s.", l.Protocol)
	l.say("%s", picture)
	began := time.Now()
	if err := l.lab.Start(ctx); err != nil {
		return err
	}
	if err := netlab.AwaitPairs(ctx, l.lab.AllPairs()); err != nil {
		return err
	}
	l.say("IPv4 and IPv6 pass between all pairs after %.2f s.", time.Since(began).Seconds())
	return l.awaitSynchronized(ctx, l.Protocol)
}

// awaitSynchronized waits until a protocol has its whole table on every router.
func (l *live) awaitSynchronized(ctx context.Context, protocol string) error {
	leaf := "/routing/plugins/plugin[name=" + protocol + "]/state/synchronized"
	return errors.Join(l.fleet.Each(func(_ int, c *client.Client) error {
		for {
			// A daemon that has just restarted may not answer yet.
			if tree, err := c.Read(ctx, leaf); err == nil && tree.Bool(leaf[1:]) {
				return nil
			}
			select {
			case <-ctx.Done():
				return fmt.Errorf("waiting for %s on router %s: %w", protocol, c.Node.Name, ctx.Err())
			case <-time.After(100 * time.Millisecond):
			}
		}
	})...)
}

func (l *live) showRoutes(ctx context.Context) error {
	l.step(ctx, "Ask router %s over gNMI how it reaches router %s.", source, sink)
	l.say("$ weft show routes %s", l.to.IPv4())
	output, err := cli.Show(ctx, l.client, "routes", l.to.IPv4().String())
	if err != nil {
		return err
	}
	return output.Print(l, false)
}

func (l *live) ping(ctx context.Context) error {
	l.step(ctx, "Ping router %s from router %s.", sink, source)
	for _, addr := range []netip.Addr{l.to.IPv4(), l.to.IPv6()} {
		took, err := l.from.Ping(addr, pingTimeout)
		if err != nil {
			return err
		}
		l.say("reply from %s in %.2f ms", addr, took.Seconds()*1000)
	}
	return nil
}
