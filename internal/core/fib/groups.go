package fib

import (
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
)

type group struct {
	name forwarding.GroupID
	hops []*hop
	// id is 0 while the kernel lacks the group, and fault says why.
	id    uint32
	fault fault
	// members are as last written, or nil if they must be written again.
	members []uint32
	// unnumbered groups lead into the mesh, so their routes name a source
	// address. It is settled at birth, as a change would rewrite every route.
	unnumbered bool
	// orphaned says that the kernel has dropped the group's routes, and their
	// entries do not show it yet.
	orphaned bool
}

// setGroups reports whether a group came back whose routes may be waiting.
func (t *Table) setGroups(groups []forwarding.Group) (revived bool) {
	for _, wanted := range groups {
		g, known := t.groups[wanted.ID]
		if !known {
			g = &group{name: wanted.ID, unnumbered: len(wanted.Hops) == 0 || isUnnumbered(wanted.Hops[0])}
			t.groups[wanted.ID] = g
		}
		oldID, oldHops := g.id, g.hops
		g.hops = t.acquireHops(wanted)
		t.syncGroup(g)
		t.hops.release(oldHops)
		revived = revived || known && g.id != 0 && (oldID == 0 || g.orphaned)
	}
	if len(groups) > 0 {
		t.noteOrphans()
	}
	return revived
}

func (t *Table) acquireHops(wanted forwarding.Group) []*hop {
	var hops []*hop
	add := func(k hopKey) {
		if !slices.ContainsFunc(hops, func(h *hop) bool { return h.hopKey == k }) {
			hops = append(hops, t.hops.acquire(k, 0))
		}
	}
	for i, h := range wanted.Hops {
		if h.Remark {
			if err := t.hops.canRemark(h.Plane); err != nil {
				t.faults.note(err)
				if i > 0 {
					continue // The neighbour would send the unchanged packet back.
				}
				h.Remark = false
			}
		}
		if !h.Remark {
			h.Plane = forwarding.Default
		}
		add(hopKey{Hop: h, ipv4: h.Addr.Is4() || !h.Addr.IsValid() && wanted.IPv4Only})
	}
	if wanted.ThenMiss {
		add(hopKey{})
	}
	return hops
}

// syncGroup makes the kernel's group hold every hop that it can.
func (t *Table) syncGroup(g *group) {
	err := t.writeGroup(g)
	if err != nil && t.auditNexthops() == nil {
		// The kernel deletes nexthops silently, so it may just have done so.
		err = t.writeGroup(g)
	}
	if err != nil {
		g.fault = t.faults.note(fmt.Errorf("setting a resilient nexthop group: %w", err))
		t.retryLater()
	}
}

func (t *Table) writeGroup(g *group) (err error) {
	members, failure := t.hops.install(g.hops)
	g.fault = noNextHop
	if failure != nil {
		g.fault = t.faults.note(failure)
		t.retryLater()
	}
	switch {
	case len(members) == 0:
		if g.id != 0 {
			deleteNexthop(t.conn, g.id)
			t.lose(g)
		}
	case g.id == 0:
		g.id, err = t.hops.createGroup(members)
	case !slices.Equal(members, g.members):
		if routes, few := t.routes.few(g.name); few {
			err = t.moveRoutes(g, members, routes)
		} else {
			err = t.conn.Do(groupRequest(g.id, members, unix.NLM_F_REPLACE))
		}
	}
	if err == nil {
		g.members = members
	}
	return err
}

// lose notes that the kernel no longer has a group, nor therefore its routes.
func (t *Table) lose(g *group) {
	g.id, g.fault = 0, noNextHop
	g.orphaned, t.anyOrphaned = true, true
}

// noteOrphans brings the entries of lost groups up to date, in one pass.
func (t *Table) noteOrphans() {
	if !t.anyOrphaned {
		return
	}
	orphan := func(e entry) bool {
		g := t.groups[e.group]
		return g != nil && g.orphaned
	}
	for k, e := range t.routes.where(orphan) {
		// A route with a fault may still point at an earlier group.
		t.store(k, entry{group: e.group, fault: noNextHop, held: e.held && e.fault != installed})
	}
	for _, g := range t.groups {
		g.orphaned = false
	}
	t.anyOrphaned = false
}

func (t *Table) removeGroup(id forwarding.GroupID) {
	if g := t.groups[id]; g != nil {
		t.dropGroup(g)
		delete(t.groups, id)
	}
}

func (t *Table) dropGroup(g *group) {
	if g.id != 0 {
		deleteNexthop(t.conn, g.id)
	}
	t.hops.release(g.hops)
}
