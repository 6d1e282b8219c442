package swap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// undo takes the network back from a standby protocol. The nodes that a lost
// one forwards through wait until it has returned by itself.
func (r *run) undo(ctx context.Context, standby string) error {
	for wave, waited := 1, false; ; {
		// Any other failure marks a member as lost, and the rest go on.
		if err := r.read(ctx); errors.Is(err, ErrTakenOver) {
			return err
		}
		r.writeOff()
		p := newPlan(r.members, standby)
		moves := p.backward()
		steered := p.returnable()
		if steered == 0 {
			break
		}
		_ = r.order(ctx, p, moves)
		if len(moves) > 0 {
			r.report(Progress{
				Phase: Returning, Wave: wave, Nodes: nodesOf(moves), Steered: steered - len(moves), Paths: len(p.vertices),
				Message: fmt.Sprintf("wave %d back: %d paths still use %s", wave, steered-len(moves), standby),
			})
			wave++
			continue
		}
		if !waited {
			waited = true
			r.say(Returning, "waiting for the lease to end on %s", list(r.lost(), func(m *member) string { return m.name }))
		}
		r.network.Sleep(ctx, pause)
		r.retry()
	}
	r.retry()
	_ = r.each(ctx, func(ctx context.Context, m *member, node Node) error {
		if m.Active == standby {
			return nil
		}
		if report, err := node.Read(ctx); err != nil || report.Configured == m.Active {
			return err
		}
		return node.Configure(ctx, m.Active)
	})
	err := r.release(ctx)
	if lost := blame(r.lost()); lost != nil {
		return fmt.Errorf("%w; it returns by itself, and the others have", lost)
	}
	return err
}

func (r *run) lost() []*member {
	return slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool { return m.lost == nil })
}

func (r *run) retry() {
	for _, m := range r.members {
		m.lost = nil
	}
}

// writeOff stops waiting for lost members that have returned by now, or that
// no protocol reaches any more.
func (r *run) writeOff() {
	for _, m := range r.lost() {
		to := Destination{m.ID, DefaultPlane}
		reached := slices.ContainsFunc(r.members, func(other *member) bool {
			_, old := other.Protocols[other.Active].Paths[to]
			_, standby := other.Protocols[cmp.Or(other.Standby, other.Active)].Paths[to]
			return other.lost == nil && (old || standby)
		})
		if !reached || r.network.Now().After(m.returned) {
			clear(m.Steered)
		}
	}
}
