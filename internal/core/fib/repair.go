package fib

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

const (
	minBackoff = 100 * time.Millisecond
	maxBackoff = 30 * time.Second
	// repairsPerTurn bounds how long repair keeps Apply waiting.
	repairsPerTurn = 4096
	loopbackIndex  = 1
)

// What the kernel may no longer hold as we believe. Nexthops are cheap to
// check, and are checked with each of the others.
const (
	doubtNexthops uint32 = 1 << iota
	doubtRoutes
	doubtRules
	doubtMarks
)

func subscribe(own ...*nl.Conn) (*nl.Listener, error) {
	filter, err := nl.Except(own...)
	if err != nil {
		return nil, err
	}
	return nl.Listen(filter, unix.RTNLGRP_LINK, unix.RTNLGRP_NEXTHOP,
		unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR,
		unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE,
		unix.RTNLGRP_IPV4_RULE, unix.RTNLGRP_IPV6_RULE)
}

func (t *Table) listen() {
	for {
		err := t.listener.Receive(t.notice)
		if errors.Is(err, nl.ErrOverrun) {
			t.doubt(doubtRoutes | doubtRules)
			t.foreign.doubt(unix.RTPROT_UNSPEC)
		} else if err != nil {
			return
		}
	}
}

// notice reacts to a change by the kernel or by another program.
func (t *Table) notice(m nl.Message) {
	if m.Kind != unix.RTM_NEWROUTE && m.Kind != unix.RTM_DELROUTE {
		t.foreign.doubt()
	}
	switch m.Kind {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		if m.Body.From(4).Uint32() == loopbackIndex {
			t.doubt(doubtRoutes) // IPv6 discard and throw routes go down with it.
		}
		t.doubt(doubtNexthops)
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		t.noticeAddress(m.Body.From(unix.SizeofIfAddrmsg).Find(unix.IFA_ADDRESS))
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		if parseNexthop(m.Body).id > firstNexthopID {
			t.doubt(doubtNexthops)
		}
	case unix.RTM_DELRULE:
		t.doubt(doubtRules)
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		t.noticeRoute(m)
	}
}

// noticeAddress watches the source addresses, whose routes go silently with them.
func (t *Table) noticeAddress(addr nl.Value) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if slices.Contains(t.sources, addr.Addr()) {
		t.doubt(doubtRoutes)
	}
}

func (t *Table) noticeRoute(m nl.Message) {
	route, ok := nl.ParseRoute(m.Body)
	if !ok {
		return
	}
	if isForeign(route) {
		t.foreign.doubt(route.Protocol)
	}
	k, ok := keyOf(route)
	if !ok {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.routes.get(k)
	if e.group == forwarding.None {
		t.routes.put(k, entry{held: e.held && m.Kind == unix.RTM_NEWROUTE && route.Protocol == Protocol})
		return
	}
	// Should ours still be there, adding it fails and an audit sorts that out.
	t.store(k, entry{group: e.group, fault: disturbed})
	t.doubt(doubtNexthops)
}

// doubt schedules a repair. It needs no lock.
func (t *Table) doubt(what uint32) {
	t.doubts.Or(what)
	t.soon.Reset(0)
}

// retryLater schedules a repair after a failure, ever less often.
func (t *Table) retryLater() {
	if !t.retrying {
		t.retrying = true
		t.retry.Reset(t.backoff)
		t.backoff = min(2*t.backoff, maxBackoff)
	}
}

func (t *Table) retryFailures() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.doubt(t.unresolved | doubtNexthops)
	t.retrying, t.unresolved = false, 0
}

func (t *Table) repair() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return
	}
	if doubts := t.doubts.Swap(0); doubts != 0 {
		if err := t.reconcile(doubts); err != nil {
			t.faults.note(err)
			t.unresolved |= doubts
			t.retryLater()
		}
	}
	t.workOffBacklog()
	if t.sweeping {
		t.sweepSome()
	}
	if !t.retrying && len(t.backlog) == 0 {
		t.backoff = minBackoff
	}
}

func (t *Table) reconcile(doubts uint32) error {
	if err := t.auditNexthops(); err != nil {
		return err
	}
	for _, g := range t.groups {
		t.syncGroup(g)
	}
	t.noteOrphans()
	if doubts&doubtRoutes != 0 {
		if err := t.auditRoutes(); err != nil {
			return err
		}
	}
	t.queueFaulty()
	if doubts&doubtRules != 0 {
		if err := t.auditRules(); err != nil {
			return err
		}
	}
	if doubts&doubtMarks != 0 {
		return errors.Join(t.syncRules(), t.marks.repair())
	}
	return t.syncRules()
}

// queueFaulty fills the backlog with the routes that are worth another try.
func (t *Table) queueFaulty() {
	t.backlog = nil
	if t.routes.faulty == 0 {
		return
	}
	for k, e := range t.routes.where(func(e entry) bool { return e.fault != installed }) {
		if _, obstacle := t.targetOf(k, e.group); obstacle != e.fault || e.held {
			t.backlog = append(t.backlog, k)
		}
	}
}

func (t *Table) workOffBacklog() {
	turn := min(len(t.backlog), repairsPerTurn)
	for _, k := range t.backlog[:turn] {
		if e := t.routes.get(k); e.fault != installed {
			t.writeRoute(k, e.group)
		}
	}
	t.flushRoutes()
	if t.backlog = t.backlog[turn:]; len(t.backlog) > 0 {
		t.soon.Reset(0)
	} else {
		t.backlog = nil
	}
}
