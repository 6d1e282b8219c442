package demo

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simswap"
	"github.com/weftnos/weft/internal/lab/topology"
)

// Simulated tells the story in virtual time, which needs no privileges.
func Simulated(ctx context.Context, out io.Writer, options Options) error {
	chosen, err := catalog.Find(options.Protocol)
	if err != nil {
		return err
	}
	t, err := topology.Generate(shape)
	if err != nil {
		return err
	}
	network, err := sim.New(t, simswap.Options(chosen, sim.Options{Interrupt: ctx.Done()}))
	if err != nil {
		return err
	}
	story := &narrator{Writer: out, Options: options}
	story.step(ctx, "Simulate five routers in a ring, running %s.", options.Protocol)
	story.say("%s", picture)
	survey, err := network.Converge()
	if err = cmp.Or(err, survey.Err()); err != nil {
		return err
	}
	from, to := network.Node(source), network.Node(sink)
	story.say("Every router reaches every other.")
	story.say("The path from %s to %s is: %s", source, sink, network.Discover(from, to))

	story.step(ctx, "Send a packet every %v along it, and cut the link %s-%s.", interval, source, relay)
	flow := network.Send(sim.Traffic{From: from, To: to, Interval: interval})
	network.After(time.Second+interval/2, network.Link(source, relay).Cut)
	network.After(5*time.Second, flow.Stop)
	if err := network.Run(6 * time.Second); err != nil {
		return err
	}
	story.say("The path is now: %s", network.Discover(from, to))
	story.say("%d of %d packets were lost.", flow.Sent-flow.Delivered, flow.Sent)
	if err := simulateSwap(ctx, story, network); err != nil {
		return err
	}
	story.say("\nTry your own network: weft sim FILE --protocol %s", options.Protocol)
	return nil
}

func simulateSwap(ctx context.Context, story *narrator, network *sim.Network) error {
	story.step(ctx, "Send traffic between all pairs, and swap %s for %s under it.", story.Protocol, story.SwapTo)
	var flows []*sim.Flow
	for pair := range network.Pairs() {
		flows = append(flows, network.Send(sim.Traffic{From: pair.From, To: pair.To, Interval: interval}))
	}
	if err := story.swap(ctx, simswap.New(network, 1)); err != nil {
		return err
	}
	for _, flow := range flows {
		flow.Stop()
	}
	if err := network.Run(time.Second); err != nil {
		return err
	}
	total := sim.Summarize(flows...)
	story.say("\n%d of %d packets were lost in the swap.", total.Sent-total.Delivered, total.Sent)
	return nil
}
