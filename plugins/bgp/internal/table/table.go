// Package table holds the accepted paths of every prefix, and plans its route.
//
// Prefixes with the same paths form a class and share one plan, so a full table
// costs a pointer for each prefix, and ranking costs work for each class.
package table

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

// Planner plans a route from some paths, or returns nil if none can be used.
type Planner func(model.Family, []speaker.Path) *Plan

// Table is not safe for concurrent use.
type Table struct {
	planner  Planner
	prefixes bart.Table[*class]
	classes  map[string]*class
	reserved map[netip.Prefix]*Plan
	accepted map[source]int
	// told holds the plan that was last given out for each prefix in queue.
	told  map[netip.Prefix]*Plan
	queue []netip.Prefix
}

type source struct {
	peer   netip.Addr
	family model.Family
}

// Change is a prefix's move from one plan to another. nil is no route.
type Change struct {
	Prefix        netip.Prefix
	Before, After *Plan
}

// New returns an empty table.
func New(planner Planner) *Table {
	return &Table{planner: planner, classes: map[string]*class{}, reserved: map[netip.Prefix]*Plan{}, accepted: map[source]int{}}
}

// Apply adds, replaces or withdraws a peer's path.
func (t *Table) Apply(update speaker.Update) {
	from, _ := t.prefixes.Get(update.Prefix)
	origin := source{update.Path.Peer, model.FamilyOf(update.Prefix.Addr())}
	paths := from.with(update)
	to := t.classOf(origin.family, paths)
	if to == from {
		return
	}
	t.enqueue(update.Prefix, t.planOf(update.Prefix, from))
	if t.accepted[origin] += len(paths) - len(from.list()); t.accepted[origin] == 0 {
		delete(t.accepted, origin)
	}
	if to == nil {
		t.prefixes.Delete(update.Prefix)
	} else {
		t.prefixes.Insert(update.Prefix, to)
		to.size++
	}
	if from != nil {
		if from.size--; from.size == 0 {
			delete(t.classes, from.key)
		}
	}
}

// Reserve gives one of the domain's own prefixes a plan that no path overrides.
func (t *Table) Reserve(prefix netip.Prefix, plan *Plan) {
	t.enqueue(prefix, t.Plan(prefix))
	t.reserved[prefix] = plan
}

// Release undoes [Table.Reserve].
func (t *Table) Release(prefix netip.Prefix) {
	t.enqueue(prefix, t.Plan(prefix))
	delete(t.reserved, prefix)
}

// Review plans every class again.
func (t *Table) Review() {
	before := map[*class]*Plan{}
	for _, c := range t.classes {
		if plan := t.planner(c.family, c.paths); !plan.Equal(c.plan) {
			before[c], c.plan = c.plan, plan
		}
	}
	if len(before) == 0 {
		return
	}
	for prefix, c := range t.prefixes.All() {
		old, changed := before[c]
		if _, reserved := t.reserved[prefix]; changed && !reserved {
			t.enqueue(prefix, old)
		}
	}
}

func (t *Table) enqueue(prefix netip.Prefix, told *Plan) {
	if t.told == nil {
		t.told = map[netip.Prefix]*Plan{}
	}
	if _, waiting := t.told[prefix]; !waiting {
		t.told[prefix] = told
		t.queue = append(t.queue, prefix)
	}
}

// Pending reports whether there may be changes to take.
func (t *Table) Pending() bool { return len(t.queue) > 0 }

// Take returns up to limit changes, oldest first.
func (t *Table) Take(limit int) []Change {
	batch := t.queue[:min(limit, len(t.queue))]
	changes := make([]Change, 0, len(batch))
	for _, prefix := range batch {
		if change := (Change{prefix, t.told[prefix], t.Plan(prefix)}); !change.Before.Equal(change.After) {
			changes = append(changes, change)
		}
		delete(t.told, prefix)
	}
	if t.queue = t.queue[len(batch):]; len(t.queue) == 0 {
		// A map never shrinks.
		t.queue, t.told = nil, nil
	}
	return changes
}

// Plan returns a prefix's present plan, or nil.
func (t *Table) Plan(prefix netip.Prefix) *Plan {
	c, _ := t.prefixes.Get(prefix)
	return t.planOf(prefix, c)
}

func (t *Table) planOf(prefix netip.Prefix, c *class) *Plan {
	if plan, reserved := t.reserved[prefix]; reserved || c == nil {
		return plan
	}
	return c.plan
}

// Told yields each prefix that has paths, with the plan last taken for it.
func (t *Table) Told() iter.Seq2[netip.Prefix, *Plan] {
	return func(yield func(netip.Prefix, *Plan) bool) {
		for prefix, c := range t.prefixes.All() {
			plan, waiting := t.told[prefix]
			if !waiting {
				plan = t.planOf(prefix, c)
			}
			if !yield(prefix, plan) {
				return
			}
		}
	}
}

// Len counts the prefixes that have paths.
func (t *Table) Len() int { return t.prefixes.Size() }

// Match returns the longest prefix that holds an address, or the address alone.
func (t *Table) Match(address netip.Addr) netip.Prefix {
	host := netip.PrefixFrom(address, address.BitLen())
	if prefix, _, found := t.prefixes.LookupPrefixLPM(host); found {
		return prefix
	}
	return host
}

// NextHops returns those that some path has.
func (t *Table) NextHops() map[netip.Addr]bool {
	hops := map[netip.Addr]bool{}
	for _, c := range t.classes {
		for _, path := range c.paths {
			hops[path.NextHop] = true
		}
	}
	return hops
}

// Accepted counts a peer's paths in one family.
func (t *Table) Accepted(peer netip.Addr, family model.Family) int {
	return t.accepted[source{peer, family}]
}

// Chosen counts, by peer, the prefixes of a family whose best path is that peer's.
func (t *Table) Chosen(family model.Family) map[netip.Addr]int {
	counts := map[netip.Addr]int{}
	for _, c := range t.classes {
		if c.family == family && c.plan != nil {
			counts[c.plan.Ways[0].Peer] += c.size
		}
	}
	for prefix := range t.reserved {
		if c, _ := t.prefixes.Get(prefix); c != nil && c.family == family && c.plan != nil {
			counts[c.plan.Ways[0].Peer]--
		}
	}
	return counts
}

func (t *Table) classOf(family model.Family, paths []speaker.Path) *class {
	if len(paths) == 0 {
		return nil
	}
	key := appendKey(make([]byte, 0, 256), family, paths)
	c := t.classes[string(key)]
	if c == nil {
		c = &class{key: string(key), family: family, paths: slices.Clip(paths), plan: t.planner(family, paths)}
		t.classes[c.key] = c
	}
	return c
}
