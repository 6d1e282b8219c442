package fib

import (
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// fewRoutes is the most routes that are moved when their group changes. More
// would make a change wait for the size of the table.
const fewRoutes = 256

// groupRoutes counts a group's routes. Its list is whole only while they are few.
type groupRoutes struct {
	count int
	keys  []key
}

// regroup notes that a route has left one group for another.
func (s *routeSet) regroup(k key, from, to forwarding.GroupID) {
	if left := s.byGroup[from]; left != nil {
		if i := slices.Index(left.keys, k); i >= 0 {
			left.keys = slices.Delete(left.keys, i, i+1)
		}
		if left.count--; left.count == 0 {
			delete(s.byGroup, from)
		}
	}
	if to == forwarding.None {
		return
	}
	joined := s.byGroup[to]
	if joined == nil {
		joined = new(groupRoutes)
		s.byGroup[to] = joined
	}
	if joined.count++; joined.count <= fewRoutes {
		joined.keys = append(joined.keys, k)
	} else {
		joined.keys = nil
	}
}

// few returns a group's routes, or false if they are too many.
func (s *routeSet) few(id forwarding.GroupID) ([]key, bool) {
	of := s.byGroup[id]
	switch {
	case of == nil:
		return nil, true
	case of.count > fewRoutes:
		return nil, false
	case len(of.keys) < of.count:
		of.keys = nil
		for k := range s.where(func(e entry) bool { return e.group == id }) {
			of.keys = append(of.keys, k)
		}
	}
	return of.keys, true
}

// moveRoutes gives a group other members by way of a new kernel object.
// Replacing one in place retires the cached IPv6 routes of all its old members,
// and so drops any packet that is just passing through them, from any group.
func (t *Table) moveRoutes(g *group, members []uint32, routes []key) error {
	fresh, err := t.hops.createGroup(members)
	if err != nil {
		return err
	}
	former := g.id
	g.id = fresh
	for _, k := range routes {
		if old := t.routes.get(k); old.held {
			to, _ := t.targetOf(k, old.group) // The group was just made.
			t.queueRoute(pendingRoute{k, entry{group: old.group, held: true}, old}, to)
		}
	}
	t.flushRoutes()
	deleteNexthop(t.conn, former)
	return nil
}
