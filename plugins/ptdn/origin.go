package ptdn

import (
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/database"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// originationGap is the least time between a node's records.
	originationGap = 10 * time.Millisecond
	// An earlier instance's records overrule a node once or twice. More, each
	// within disputeMemory of the last, come from another node with its id; the
	// two then take turns no faster than disputeGap.
	disputeLimit  = 4
	disputeMemory = time.Minute
	disputeGap    = 5 * time.Second
)

// origin is the state behind the node's own record.
type origin struct {
	drained bool
	// dueAt is when to look at the record again, and not before allowedAt.
	dueAt, allowedAt time.Duration
	disputes         int
	disputedAt       time.Duration
}

func (p *protocol) scheduleOrigination() {
	if !p.startup.restarting {
		p.origin.dueAt = min(p.origin.dueAt, max(p.now, p.origin.allowedAt))
	}
}

// originate revises the node's record if it is no longer true, and renews it
// after a third of its lifetime.
func (p *protocol) originate() {
	if p.now < p.origin.dueAt {
		return
	}
	lifetime := p.settings.lifetime()
	held := p.database.Get(p.self)
	record := wire.Record{Origin: p.self, Lifetime: lifetime, Drained: p.origin.drained, Links: p.links(held)}
	renewAt := func(expires time.Duration) time.Duration { return expires - lifetime*2/3 }
	switch {
	case held == nil:
	case held.Drained != record.Drained || !slices.Equal(held.Links, record.Links):
		record.Revision = held.Revision + 1
	case p.now >= renewAt(held.Expires) || held.Expires > p.now+lifetime:
		record.Revision, record.Refresh = held.Revision, held.Refresh+1
	default:
		p.origin.dueAt = renewAt(held.Expires)
		return
	}
	if p.store(record) == database.Older {
		// The renewals of this revision have run out of numbers.
		record.Revision++
		p.store(record)
	}
	p.origin.dueAt = renewAt(p.now + lifetime)
	p.origin.allowedAt = p.now + originationGap
}

func (p *protocol) links(held *database.Entry) []wire.Link {
	var links []wire.Link
	for _, node := range slices.Sorted(maps.Keys(p.adjacencies.byNode)) {
		cost := p.adjacencies.byNode[node][0].cost()
		link := wire.Link{Neighbor: node, Cost: cost, Ranked: cost}
		if old, ok := held.LinkTo(node); ok && !p.settings.passesThreshold(cost, old.Ranked) {
			link.Ranked = old.Ranked
		}
		links = append(links, link)
	}
	return links
}

// overruled answers a record in this node's name that is newer than its own.
func (p *protocol) overruled(outcome database.Outcome) {
	o := &p.origin
	if outcome == database.Changed {
		if p.now-o.disputedAt > disputeMemory {
			o.disputes = 0
		}
		o.disputes++
		o.disputedAt = p.now
	}
	if o.disputes == disputeLimit {
		p.out.Add(sdk.DuplicateNode{Evidence: "link-state records in this node's name keep replacing its own"})
	}
	if o.disputes >= disputeLimit {
		o.allowedAt = p.now + disputeGap
	}
	p.scheduleOrigination()
}
