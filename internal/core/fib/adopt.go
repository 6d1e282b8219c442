package fib

import (
	"errors"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// adopt takes stock of what an earlier daemon left. Its hops are shared with
// new groups, so that a neighbour's failure protects the old routes too.
func (t *Table) adopt() error {
	found, err := dumpNexthops(t.conn)
	if err != nil {
		return err
	}
	for id, n := range found {
		if !n.ours {
			continue
		}
		t.hops.lastID = max(t.hops.lastID, id)
		leftover := &group{id: id}
		if n.members == nil {
			h := t.hops.acquire(n.hop, id)
			leftover.hops = []*hop{h}
			if h.id == id {
				leftover.id = 0 // It goes when its last user releases it.
			}
		}
		t.inherited = append(t.inherited, leftover)
	}
	if err := errors.Join(t.auditRoutes(), t.auditRules()); err != nil {
		return err
	}
	for r := range t.rules.present {
		t.rules.inherited |= 1 << r.plane
	}
	return nil
}

// Sweep removes what an earlier daemon left and this one has not asked for:
// the first few thousand routes within the call, and the rest in the background.
func (t *Table) Sweep() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stale, t.sweeping = make([]key, 0, t.routes.stale), true
	if t.routes.stale > 0 {
		for k := range t.routes.where(isStale) {
			t.stale = append(t.stale, k)
		}
	}
	t.sweepSome()
	return t.sweepRules()
}

func isStale(e entry) bool { return e.group == forwarding.None }

func (t *Table) sweepSome() {
	turn := min(len(t.stale), repairsPerTurn)
	for _, k := range t.stale[:turn] {
		if isStale(t.routes.get(k)) {
			t.writeRoute(k, forwarding.None)
		}
	}
	t.flushRoutes()
	if t.stale = t.stale[turn:]; len(t.stale) > 0 {
		t.soon.Reset(0)
	} else {
		t.dropInherited()
	}
}

// Flush removes every route, nexthop, rule and mark of Weft's, and forgets them.
func (t *Table) Flush() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, g := range t.groups {
		t.inherited = append(t.inherited, g)
	}
	clear(t.groups)
	t.rules.wanted = 0
	t.marks = marker{}
	err := t.sweepRules()
	for k := range t.routes.where(everyEntry) {
		t.writeRoute(k, forwarding.None)
	}
	t.flushRoutes()
	t.dropInherited()
	return err
}

func (t *Table) sweepRules() error {
	t.rules.inherited = 0
	return errors.Join(t.syncRules(), t.marks.sweep())
}

func (t *Table) dropInherited() {
	for _, g := range t.inherited {
		t.dropGroup(g)
	}
	t.inherited, t.stale, t.sweeping = nil, nil, false
}
