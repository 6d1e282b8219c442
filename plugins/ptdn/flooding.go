package ptdn

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/database"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func (p *protocol) receiveRecord(from *adjacency, record wire.Record) {
	switch outcome := p.store(record); {
	case outcome == database.Refused:
		p.counters.recordsRefused++
	case outcome != database.Older:
		from.stream.records.cancel(record.Origin)
		if record.Origin == p.self && outcome != database.Same {
			p.overruled(outcome)
		}
	}
}

// store offers a record to the database, and floods it if it is news. An older
// one needs no answer: the newer is already on its way to the sender.
func (p *protocol) store(record wire.Record) database.Outcome {
	outcome := p.database.Offer(p.now, record)
	if outcome == database.Changed {
		p.scheduleComputation()
	}
	if outcome == database.Changed || outcome == database.Renewed {
		for _, a := range p.adjacencies.all {
			if len(a.stream.records.order) == maxOwed {
				a.stream.records.dropExpired(p.database)
			}
			a.stream.records.push(record.Origin)
		}
	}
	return outcome
}

func (p *protocol) nextRecord(a *adjacency) (wire.Record, bool) {
	for {
		origin, ok := a.stream.records.pop()
		if !ok {
			return wire.Record{}, false
		}
		if entry := p.database.Get(origin); entry != nil && entry.Expires-p.now >= time.Millisecond {
			record := entry.Record
			record.Lifetime = entry.Expires - p.now
			return record, true
		}
	}
}

func (p *protocol) expireRecords() {
	if expired := p.database.Expire(p.now); expired > 0 {
		p.counters.recordsExpired += uint64(expired)
		p.scheduleComputation()
	}
}

// maxOwed bounds an originQueue while records come and expire faster than a link takes them.
const maxOwed = 2 * database.MaxRecords

// originQueue lists the records that a neighbour is owed, each at most once.
type originQueue struct {
	order []sdk.NodeID
	// wanted has a key for each origin in order. It is false once cancelled.
	wanted map[sdk.NodeID]bool
}

func (q *originQueue) push(origin sdk.NodeID) {
	if q.wanted == nil {
		q.wanted = map[sdk.NodeID]bool{}
	}
	if _, queued := q.wanted[origin]; !queued {
		q.order = append(q.order, origin)
	}
	q.wanted[origin] = true
}

func (q *originQueue) cancel(origin sdk.NodeID) {
	if q.wanted[origin] {
		q.wanted[origin] = false
	}
}

func (q *originQueue) dropExpired(living *database.Database) {
	q.order = slices.DeleteFunc(q.order, func(origin sdk.NodeID) bool {
		expired := living.Get(origin) == nil
		if expired {
			delete(q.wanted, origin)
		}
		return expired
	})
}

func (q *originQueue) pop() (sdk.NodeID, bool) {
	for len(q.order) > 0 {
		origin := q.order[0]
		q.order = q.order[1:]
		wanted := q.wanted[origin]
		delete(q.wanted, origin)
		if wanted {
			return origin, true
		}
	}
	*q = originQueue{}
	return 0, false
}
