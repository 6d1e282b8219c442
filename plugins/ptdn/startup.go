package ptdn

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// stillness is how long a topology must last to be taken for the whole.
	stillness = time.Second
	// startupLimit ends the wait for a domain that never holds still.
	startupLimit = 30 * time.Second
)

// startup guards the routes that an earlier instance left in the kernel.
type startup struct {
	// While restarting, the node neither revises its record nor computes, so the
	// domain does not see its adjacencies go and come back.
	restarting   bool
	restartLimit time.Duration
	synchronized bool
	limit        time.Duration
}

func (p *protocol) beginStartup(restarted bool) {
	p.startup = startup{
		restarting:   restarted,
		restartLimit: p.now + 2*p.settings.probeInterval() + stillness,
		limit:        p.now + startupLimit,
	}
	if restarted {
		p.origin.dueAt = never
	}
}

// endRestart lets a restarted node act once it has every adjacency of the
// record that the domain remembers of it, or has waited long enough.
func (p *protocol) endRestart() time.Duration {
	if !p.startup.restarting {
		return never
	}
	missing := func(link wire.Link) bool { return len(p.adjacencies.Links(link.Neighbor)) == 0 }
	old := p.database.Get(p.self)
	recovered := old != nil && !slices.ContainsFunc(old.Links, missing) && p.adjacencies.synced()
	if !recovered && p.now < p.startup.restartLimit {
		return p.startup.restartLimit
	}
	p.startup.restarting = false
	p.scheduleOrigination()
	p.scheduleComputation()
	return never
}

// synchronize releases stale routes when the table is likely to be complete.
func (p *protocol) synchronize() time.Duration {
	if p.startup.synchronized || p.startup.restarting {
		return never
	}
	due := p.startup.limit
	if p.converged() && p.tables.whole && p.adjacencies.synced() {
		due = min(due, p.tables.changedAt+stillness)
	}
	if p.now < due {
		return due
	}
	p.startup.synchronized = true
	p.out.Add(sdk.Synchronized{})
	return never
}
