package swap

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	// tolerance is how long a new path may be missing once traffic is being moved.
	tolerance = 3 * time.Second
	// searchTime is how long stillness takes to show that a network is in parts,
	// where the old protocol cannot say so.
	searchTime = 15 * time.Second
)

// advance goes as far as a swap can still be undone.
func (r *run) advance(ctx context.Context) error {
	for _, phase := range []func(context.Context) error{r.start, r.switchOver, r.commit} {
		if err := phase(ctx); err != nil {
			return err
		}
	}
	return nil
}

// look reads the network, and plans from what it says.
func (r *run) look(ctx context.Context) (*plan, error) {
	if ctx.Err() != nil {
		return nil, fmt.Errorf("the swap was stopped: %w", context.Cause(ctx))
	}
	if err := r.read(ctx); err != nil {
		return nil, err
	}
	for _, m := range r.members {
		if m.Standby == "" || m.Returning {
			return nil, fmt.Errorf("node %s has left the swap: it restarted, its lease ended, or its order was deleted", m.name)
		}
	}
	return newPlan(r.members, r.To), nil
}

// start runs the new protocol until it reaches all that the old one does, and is still.
func (r *run) start(ctx context.Context) error {
	r.say(Starting, "starting %s beside %s", r.To, r.oldProtocols())
	p := newPlan(r.members, r.To)
	began := r.network.Now()
	changed, told := began, began
	for rest := pause; ; {
		if err := r.order(ctx, p, nil); err != nil {
			return err
		}
		r.network.Sleep(ctx, rest)
		asked := r.network.Now()
		next, err := r.look(ctx)
		if err != nil {
			return err
		}
		now := r.network.Now()
		// A network that is slow to answer needs its time for the new protocol.
		rest = max(pause, min(2*now.Sub(asked), r.Lease/6))
		if !maps.Equal(p.next, next.next) {
			changed = now
		}
		p = next
		late, still, gap := now.Sub(began) >= r.Patience, now.Sub(changed), p.gap()
		switch {
		case gap != nil && late:
			return fmt.Errorf("after %v, %w", r.Patience, gap)
		case gap == nil && (late || still >= r.Settle && (!p.searching() || still >= searchTime)):
			r.say(Starting, "%s reaches all that %s does", r.To, r.oldProtocols())
			return nil
		case gap != nil && now.Sub(told) >= 5*time.Second:
			told = now
			r.say(Starting, "waiting: %v", gap)
		}
	}
}

// switchOver steers wave after wave, until a look finds nothing left and nothing amiss.
func (r *run) switchOver(ctx context.Context) error {
	sound := r.network.Now()
	for wave := 1; ; {
		p, err := r.look(ctx)
		if err != nil {
			return err
		}
		gap, moves := p.gap(), p.forward()
		if gap == nil {
			sound = r.network.Now()
		} else if r.network.Now().Sub(sound) > tolerance {
			return gap
		}
		if gap == nil && len(moves) == 0 {
			r.say(Verifying, "all %d paths follow %s to their end", len(p.vertices), r.To)
			return nil
		}
		progress := Progress{
			Phase: Switching, Wave: wave, Waves: wave - 1 + p.wavesLeft(), Nodes: nodesOf(moves),
			Steered: p.steered() + len(moves), Paths: len(p.vertices),
		}
		if err := r.order(ctx, p, moves); err != nil {
			return err
		}
		if len(moves) == 0 {
			r.network.Sleep(ctx, pause)
			continue
		}
		progress.Message = fmt.Sprintf("wave %d of %d: %d of %d paths use %s", wave, progress.Waves, progress.Steered, progress.Paths, r.To)
		r.report(progress)
		wave++
	}
}

// commit stores the new protocol on every node, while the old one still runs.
func (r *run) commit(ctx context.Context) error {
	if err := r.order(ctx, newPlan(r.members, r.To), nil); err != nil {
		return err
	}
	return r.each(ctx, func(ctx context.Context, _ *member, node Node) error { return node.Configure(ctx, r.To) })
}

// retire cannot be undone. A node that it misses finds the old protocol gone
// when its lease ends, and keeps the new one.
func (r *run) retire(ctx context.Context) error {
	r.say(Retiring, "stopping %s", r.oldProtocols())
	if err := r.release(ctx); err != nil {
		return fmt.Errorf("%s carries all traffic, but %w; run the swap again to finish it", r.To, err)
	}
	r.say(Done, "%d nodes run %s", len(r.members), r.To)
	return nil
}

// release ends the orders, and waits until each node runs one protocol.
func (r *run) release(ctx context.Context) error {
	if err := r.each(ctx, func(ctx context.Context, _ *member, node Node) error { return node.Release(ctx) }); err != nil {
		return err
	}
	for began := r.network.Now(); ; r.network.Sleep(ctx, pause) {
		if err := r.read(ctx); err != nil {
			return err
		}
		i := slices.IndexFunc(r.members, func(m *member) bool { return m.lost == nil && !m.atRest() })
		if i < 0 {
			return nil
		}
		if r.network.Now().Sub(began) > r.Patience {
			return fmt.Errorf("node %s still runs two protocols", r.members[i].name)
		}
	}
}

func (m *member) atRest() bool {
	for name, protocol := range m.Protocols {
		if protocol.Running && name != m.Configured {
			return false
		}
	}
	return m.Standby == ""
}
