package ptdn

import (
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/rollout"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// gatherDelay lets the records of both ends of a link arrive together.
	gatherDelay = 5 * time.Millisecond
	// Computations are spaced by computationGap, and more in a large domain.
	computationGap        = 20 * time.Millisecond
	computationGapPerNode = 250 * time.Microsecond
	// A rollout is forced when it has stood still for stallLimit beyond the
	// probe interval, by which the neighbours of a silent node may differ in
	// noticing, or when ever new topologies have kept it open for rolloutLimit.
	stallLimit   = time.Second
	rolloutLimit = 15 * time.Second
)

// tables is the table for the latest topology, and the clocks that govern it.
type tables struct {
	// topology is nil until the first computation.
	topology *paths.Topology
	digest   wire.Digest
	whole    bool
	table    *paths.Table
	// relink asks for a rollout even if the topology turns out the same.
	relink bool

	computeAt, allowedAt, changedAt time.Duration
	stalledAt, overdueAt            time.Duration
}

func (p *protocol) scheduleComputation() {
	if !p.startup.restarting {
		p.tables.computeAt = min(p.tables.computeAt, max(p.now+gatherDelay, p.tables.allowedAt))
	}
}

// compute makes this node's table for the present database without waiting for
// the dominant node's.
func (p *protocol) compute() {
	t := &p.tables
	if p.now < t.computeAt {
		return
	}
	t.computeAt = never
	if p.database.Get(p.self) == nil {
		// Storing its successor will ask for a computation again.
		return
	}
	domain := p.database.Domain()
	if t.topology != nil && domain.Digest == t.digest {
		if t.relink {
			p.beginRollout()
		}
		return
	}
	p.counters.computations++
	t.topology = paths.New(domain.Nodes, domain.Links)
	t.digest, t.whole, t.changedAt = domain.Digest, domain.Whole, p.now
	t.table = t.topology.Solver().Table(p.index())
	t.allowedAt = p.now + computationGap + time.Duration(len(domain.Nodes))*computationGapPerNode
	p.adjacencies.digest = t.digest
	p.beginRollout()
	p.beginDelivery()
}

// index is this node's place in the topology.
func (p *protocol) index() int {
	index, _ := p.tables.topology.Index(p.self)
	return index
}

func (p *protocol) beginRollout() {
	t := &p.tables
	t.relink = false
	p.rollout.Begin(t.topology.Nodes(), t.table, p.out)
	t.stalledAt = p.now + p.settings.probeInterval() + stallLimit
	t.overdueAt = min(t.overdueAt, p.now+rolloutLimit)
}

func (p *protocol) advanceRollout() time.Duration {
	t := &p.tables
	before := p.rollout.Depth()
	p.rollout.Advance(p.out)
	if p.rollout.Depth() != before {
		t.stalledAt = p.now + p.settings.probeInterval() + stallLimit
	}
	if p.rollout.Depth() != rollout.Complete {
		due := min(t.stalledAt, t.overdueAt)
		if p.now < due {
			return due
		}
		p.counters.forcedRollouts++
		p.out.Add(sdk.Log{Level: slog.LevelWarn, Message: "installing a table without waiting for the neighbours"})
		p.rollout.Force(p.out)
	}
	t.overdueAt = never
	return never
}

func (p *protocol) progress() wire.Progress {
	if p.tables.topology == nil || p.rollout.Depth() == 0 {
		return wire.Progress{}
	}
	return wire.Progress{Digest: p.tables.digest, Depth: p.rollout.Depth()}
}

func (p *protocol) converged() bool {
	return p.tables.topology != nil && p.tables.computeAt == never && p.rollout.Depth() == rollout.Complete
}
