package rib

import (
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

// pending is what the forwarding table has yet to be told.
type pending struct {
	changed       bool
	dirty         []*class
	queue         []queued
	unused        []forwarding.GroupID
	planesChanged bool
	droppedPlanes []forwarding.PlaneID
}

type queued struct {
	prefix netip.Prefix
	// fresh prefixes have no earlier route to remove.
	fresh bool
}

func (r *RIB) touch(c *class) {
	r.changed = true
	if !c.dirty {
		c.dirty = true
		r.dirty = append(r.dirty, c)
	}
}

func (r *RIB) enqueue(prefix netip.Prefix, fresh bool) {
	r.changed = true
	r.queue = append(r.queue, queued{prefix, fresh})
}

// Pending reports whether Flush has work to do.
func (r *RIB) Pending() bool { return r.changed || len(r.queue) > 0 }

// Backlog is the number of prefixes whose routes wait to be written.
func (r *RIB) Backlog() int { return len(r.queue) }

// Flush returns every change to groups, and the routes of up to limit
// prefixes. The rest stay pending. It may remove a route that is not there.
func (r *RIB) Flush(limit int) forwarding.Changes {
	var changes forwarding.Changes
	if r.changed {
		r.settleClasses(&changes)
	}
	batch := r.queue[:min(limit, len(r.queue))]
	r.queue = r.queue[len(batch):]
	changes.Routes = make([]forwarding.Route, 0, len(batch)*len(r.planes))
	for _, item := range batch {
		changes.Routes = r.appendRoutes(changes.Routes, item)
		if r.observer != nil {
			r.observer(item.prefix)
		}
	}
	if len(r.queue) > 0 {
		return changes
	}
	if r.planesChanged {
		changes.Planes = []forwarding.PlaneID{}
		for _, plane := range r.planes[1:] {
			changes.Planes = append(changes.Planes, forwarding.PlaneID(plane.DSCP))
		}
	}
	changes.Unused = r.unused
	r.pending = pending{dirty: r.dirty}
	return changes
}

func (r *RIB) settleClasses(changes *forwarding.Changes) {
	for c := range r.gatewayed {
		r.touch(c)
	}
	sortClasses(r.dirty)
	var rewritten, altered []*class
	for _, c := range r.dirty {
		c.dirty = false
		if c.size == 0 {
			r.dissolve(c)
			continue
		}
		// The members of a new class are queued already.
		isNew := c.installed == nil
		differs := r.install(c, changes)
		switch {
		case isNew:
		case c.rewrite:
			rewritten = append(rewritten, c)
		case differs && r.observer != nil:
			altered = append(altered, c)
		}
		c.rewrite = false
	}
	for prefix := range r.membersOf(rewritten) {
		r.enqueue(prefix, false)
	}
	for prefix := range r.membersOf(altered) {
		r.observer(prefix)
	}
	clear(r.dirty)
	r.dirty, r.changed = r.dirty[:0], false
}

// install brings a class's groups up to date, and reports whether anything differs.
func (r *RIB) install(c *class, changes *forwarding.Changes) (differs bool) {
	if c.installed == nil || c.rewrite {
		r.alignPlanes(c)
	}
	for i, plane := range r.planes {
		now, was := r.choose(c, plane.Name, 0), &c.installed[i]
		if !c.ipv4Only {
			now.dropIPv4Gateways()
		}
		if i > 0 && !now.ownPlane && now.action != Unreachable {
			now = outcome{action: inherit}
		}
		sameHops := slices.Equal(now.hops, was.hops) && now.thenMiss == was.thenMiss
		if sameHops && now.action == was.action && now.metric == was.metric && now.winner == was.winner {
			continue
		}
		differs = true
		group := r.groupFor(now, was.group)
		if group >= forwarding.FirstGroup && (group != was.group || !sameHops) {
			changes.Groups = append(changes.Groups,
				forwarding.Group{ID: group, Hops: now.hops, ThenMiss: now.thenMiss, IPv4Only: c.ipv4Only})
			if delete(r.onDemand, group); now.thenMiss {
				r.onDemand[group] = c
			}
		}
		if group != was.group {
			r.retire(was.group)
			c.rewrite = true
		}
		was.outcome, was.group = now, group
	}
	return differs
}

// dropIPv4Gateways removes hops that an IPv6 route cannot have.
func (o *outcome) dropIPv4Gateways() {
	if isIPv4 := func(hop forwarding.Hop) bool { return hop.Addr.Is4() }; slices.ContainsFunc(o.hops, isIPv4) {
		o.hops = slices.DeleteFunc(slices.Clone(o.hops), isIPv4)
	}
	if o.action == Forward && len(o.hops) == 0 {
		*o = outcome{}
	}
}

func (r *RIB) alignPlanes(c *class) {
	old := c.installed
	c.installed = make([]installed, len(r.planes))
	for i, plane := range r.planes {
		c.installed[i].plane = forwarding.PlaneID(plane.DSCP)
	}
	for _, was := range old {
		i := slices.IndexFunc(r.planes, func(p sdk.Plane) bool { return forwarding.PlaneID(p.DSCP) == was.plane })
		if i < 0 {
			r.retire(was.group)
		} else {
			c.installed[i] = was
		}
	}
}

func (r *RIB) groupFor(now outcome, current forwarding.GroupID) forwarding.GroupID {
	switch {
	case now.action == Unreachable:
		return forwarding.None
	case now.action == Local, now.action == inherit:
		return forwarding.Throw
	case now.action == Discard:
		return forwarding.Discard
	case now.action == Discover && !now.thenMiss:
		return forwarding.Miss
	case current >= forwarding.FirstGroup:
		return current
	}
	r.lastGroup++
	return r.lastGroup
}

func (r *RIB) retire(group forwarding.GroupID) {
	if group >= forwarding.FirstGroup {
		r.unused = append(r.unused, group)
		delete(r.onDemand, group)
	}
}

func (r *RIB) appendRoutes(routes []forwarding.Route, item queued) []forwarding.Route {
	if !item.fresh {
		for _, plane := range r.droppedPlanes {
			routes = append(routes, forwarding.Route{Prefix: item.prefix, Plane: plane})
		}
	}
	c, _ := r.prefixes.Get(item.prefix)
	shadowed := len(r.planes) > 1 && r.shadowed(item.prefix)
	for _, plane := range r.planes {
		route := forwarding.Route{Prefix: item.prefix, Plane: forwarding.PlaneID(plane.DSCP)}
		if c != nil {
			route.Group = c.groupIn(route.Plane)
		}
		if route.Group == forwarding.Throw && (route.Plane == forwarding.Default || !shadowed) {
			route.Group = forwarding.None
		}
		if route.Group != forwarding.None || !item.fresh {
			routes = append(routes, route)
		}
	}
	return routes
}

// shadowed reports whether a shorter route of another plane could take the
// packets that belong to this prefix's route in the default plane.
func (r *RIB) shadowed(prefix netip.Prefix) bool {
	for covering, c := range r.prefixes.Supernets(prefix) {
		if covering != prefix && covering.Bits() > 0 && c.planar() {
			return true
		}
	}
	return false
}
