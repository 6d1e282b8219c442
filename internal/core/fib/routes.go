package fib

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

const routesPerBatch = 512

// target is where a kernel route leads.
type target struct {
	kind    uint8
	nexthop uint32
	source  netip.Addr
}

// routeWriter holds requests that are not yet sent, and what each is to achieve.
type routeWriter struct {
	batch   nl.Batch
	pending []pendingRoute
}

type pendingRoute struct {
	key
	entry
	old entry
}

func (t *Table) setRoutes(routes []forwarding.Route) {
	for _, route := range routes {
		if route.Group == forwarding.Miss && t.groups[forwarding.Miss] == nil {
			t.setGroups([]forwarding.Group{{ID: forwarding.Miss, ThenMiss: true}})
		}
		k := key{route.Prefix.Masked(), route.Plane}
		// Only a sweep removes an adopted route: its prefix may be known before its path.
		if old := t.routes.get(k); route.Group != forwarding.None || old.group != forwarding.None || old.queued {
			t.writeRoute(k, route.Group)
		}
	}
	t.flushRoutes()
}

// targetOf returns what a route to a group looks like, or why there can be none.
func (t *Table) targetOf(k key, id forwarding.GroupID) (target, fault) {
	switch id {
	case forwarding.Discard:
		if isMainDefault(k) && t.rules.wanted != 0 {
			return target{kind: unix.RTN_THROW}, installed // See discardsLast.
		}
		return target{kind: unix.RTN_BLACKHOLE}, installed
	case forwarding.Throw:
		return target{kind: unix.RTN_THROW}, installed
	}
	g := t.groups[id]
	if g == nil {
		return target{}, noNextHop
	}
	if g.id == 0 {
		return target{}, g.fault
	}
	to := target{kind: unix.RTN_UNICAST, nexthop: g.id}
	for _, source := range t.sources {
		if g.unnumbered && source.Is4() == k.prefix.Addr().Is4() {
			to.source = source
			break
		}
	}
	return to, installed
}

// writeRoute queues the request that points k at a group.
func (t *Table) writeRoute(k key, id forwarding.GroupID) {
	old, e := t.routes.get(k), entry{group: id}
	var to target
	if id != forwarding.None {
		to, e.fault = t.targetOf(k, id)
		e.held = e.fault == installed
	}
	if old.queued {
		// What to send depends on how the earlier request for this route ends.
		t.flushRoutes()
		old = t.routes.get(k)
	}
	if e == old {
		return
	}
	if !e.held && !old.held {
		t.store(k, e)
		return
	}
	t.queueRoute(pendingRoute{k, e, old}, to)
}

func (t *Table) queueRoute(route pendingRoute, to target) {
	encodeRoute(&t.writer.batch, route.prefix, tableOf(route.key), to, route.old.held)
	t.writer.pending = append(t.writer.pending, route)
	route.old.queued = true
	t.routes.put(route.key, route.old)
	if len(t.writer.pending) == routesPerBatch {
		t.flushRoutes()
	}
}

func (t *Table) flushRoutes() {
	w := &t.writer
	t.conn.Send(&w.batch, func(position int, err error) { t.refused(&w.pending[position], err) })
	for _, p := range w.pending {
		t.store(p.key, p.entry)
	}
	w.batch.Reset()
	w.pending = w.pending[:0]
}

func (t *Table) refused(p *pendingRoute, err error) {
	switch {
	case !p.held:
		if !errors.Is(err, unix.ESRCH) && !errors.Is(err, unix.ENOENT) {
			t.faults.note(fmt.Errorf("removing a route: %w", err))
		}
		return
	case errors.Is(err, unix.EEXIST):
		p.fault = conflict
		if p.old.fault != conflict {
			t.doubt(doubtRoutes) // The route in the way may be ours after all.
		}
	default:
		p.fault = t.faults.note(fmt.Errorf("adding a route: %w", err))
	}
	p.held = p.old.held
	t.retryLater()
}

// store records an entry and reports a change in its status.
func (t *Table) store(k key, e entry) {
	old := t.routes.put(k, e)
	if e.fault != old.fault && e.group != forwarding.None && t.options.OnStatus != nil {
		t.options.OnStatus(forwarding.Route{Prefix: k.prefix, Plane: k.plane, Group: e.group}, t.faults.reason(e.fault))
	}
}

// encodeRoute appends a request to set a route, or with no target to remove it.
func encodeRoute(b *nl.Batch, prefix netip.Prefix, table uint32, to target, replace bool) {
	kind, flags, scope := uint16(unix.RTM_NEWROUTE), uint16(unix.NLM_F_CREATE|unix.NLM_F_EXCL), uint8(unix.RT_SCOPE_UNIVERSE)
	if to.kind == unix.RTN_UNSPEC {
		kind, flags, scope = unix.RTM_DELROUTE, 0, unix.RT_SCOPE_NOWHERE
	} else if replace {
		flags = unix.NLM_F_CREATE | unix.NLM_F_REPLACE
	}
	header := [unix.SizeofRtMsg]byte{0: nl.Family(prefix.Addr()), 1: uint8(prefix.Bits()), 5: Protocol, 6: scope, 7: to.kind}
	b.Begin(kind, flags, header[:])
	b.Addr(unix.RTA_DST, prefix.Addr())
	b.Uint32(unix.RTA_TABLE, table)
	b.Uint32(unix.RTA_PRIORITY, Metric)
	if to.nexthop != 0 {
		b.Uint32(nl.RouteNexthopID, to.nexthop)
	}
	if to.source.IsValid() {
		b.Addr(unix.RTA_PREFSRC, to.source)
	}
}

// keyOf returns the key whose place a kernel route occupies, whoever owns it.
func keyOf(route nl.Route) (key, bool) {
	k := key{prefix: route.Prefix}
	if route.Table != unix.RT_TABLE_MAIN {
		k.plane = forwarding.PlaneID(route.Table % tablesApart)
	}
	return k, route.Metric == Metric && k.plane <= maxPlane && tableOf(k) == route.Table
}
