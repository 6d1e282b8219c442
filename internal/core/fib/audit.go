package fib

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

// auditNexthops corrects our record of the kernel's nexthops.
func (t *Table) auditNexthops() error {
	found, err := dumpNexthops(t.conn)
	if err != nil {
		return err
	}
	t.hops.forgetMissing(found)
	for _, g := range t.groups {
		actual, exists := found[g.id]
		switch {
		case g.id == 0:
		case !actual.ours:
			t.lose(g)
			if exists {
				t.doubt(doubtRoutes) // Another owner took the id, and the routes with it.
			}
		case !slices.Equal(actual.members, g.members):
			// Even if the right members are left, only a write makes
			// connected sockets drop the route that they have cached.
			g.members = nil
		}
	}
	return nil
}

// auditRoutes corrects our record of the kernel's routes.
func (t *Table) auditRoutes() error {
	var err error
	for _, family := range families {
		header := [unix.SizeofRtMsg]byte{0: family, 5: Protocol}
		err = errors.Join(err, t.conn.Query(nl.NewRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP, header[:]), t.auditRoute))
	}
	for k, e := range t.routes.where(everyEntry) {
		if !e.seen && err == nil {
			e.held = false
			if e.group != forwarding.None && e.fault == installed {
				e.fault = disturbed
			}
		}
		e.seen = false
		t.store(k, e)
	}
	if err != nil {
		return fmt.Errorf("listing routes: %w", err)
	}
	return nil
}

func (t *Table) auditRoute(m nl.Message) {
	route, ok := nl.ParseRoute(m.Body)
	if !ok || route.Protocol != Protocol {
		return
	}
	k, ok := keyOf(route)
	if !ok {
		return
	}
	e := t.routes.get(k)
	e.held, e.seen = true, true
	if e.group != forwarding.None {
		wanted, obstacle := t.targetOf(k, e.group)
		if obstacle == installed && wanted == (target{route.Type, route.Nexthop, route.Source}) {
			e.fault = installed
		} else if e.fault == installed {
			e.fault = disturbed
		}
	}
	t.store(k, e)
}
