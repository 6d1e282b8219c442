package demo

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/weftnos/weft/lab/catalog"
	"github.com/weftnos/weft/lab/sim"
	"github.com/weftnos/weft/lab/topology"
)

// Simulated tells the story in virtual time, which needs no privileges.
func Simulated(ctx context.Context, out io.Writer, protocol string) error {
	chosen, err := catalog.Find(protocol)
	if err != nil {
		return err
	}
	t, err := topology.Generate(shape)
	if err != nil {
		return err
	}
	network, err := sim.New(t, chosen.Options(sim.Options{Interrupt: ctx.Done()}))
	if err != nil {
		return err
	}
	story := &narrator{Writer: out}
	story.step("Simulate five routers in a ring, running %s.", protocol)
	story.say("%s", picture)
	survey, err := network.Converge()
	if err = cmp.Or(err, survey.Err()); err != nil {
		return err
	}
	from, to := network.Node(source), network.Node(sink)
	story.say("Every router reaches every other.")
	story.say("The path from %s to %s is: %s", source, sink, network.Discover(from, to))

	story.step("Send a packet every millisecond along it, and cut the link %s-%s.", source, relay)
	flow := network.Send(sim.Traffic{From: from, To: to, Interval: time.Millisecond})
	network.After(time.Second, network.Link(source, relay).Cut)
	network.After(5*time.Second, flow.Stop)
	if err := network.Run(6 * time.Second); err != nil {
		return err
	}
	story.say("The path is now: %s", network.Discover(from, to))
	story.say("%d of %d packets were lost.", flow.Sent-flow.Delivered, flow.Sent)
	story.say("\nTry your own network: weft sim FILE --protocol %s", protocol)
	return nil
}
