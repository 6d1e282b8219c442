package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// grace is how long a broken path stays with the core if its link is alive.
// Most repairs come sooner, and then no prefix has to leave the kernel.
const grace = 250 * time.Millisecond

// adopt points a route at a feasible candidate.
func (m *Machine) adopt(r *route, c candidate) {
	o := c.offer
	hops := min(o.hops, unreachable-2) + 1
	newOwner := o.kind == live && o.mac != r.mac
	switch {
	case !r.valid() || newOwner:
		m.trigger(r, urgent)
	case c.metric != r.metric || hops != r.hops:
		m.trigger(r, routine)
	}

	if o.kind == live && o.sequence != r.sequence && (!r.frozen || r.sequence.Broken() || newOwner) {
		r.sequence, r.least = o.sequence, wire.Infinity
		if r.request != unwanted {
			r.request = unwanted
			m.trigger(r, urgent)
		}
	}
	if newOwner {
		r.mac = o.mac
	}
	if c.via != r.via || hops != r.hops {
		m.generation++
	}
	r.metricDue = r.metricDue || c.metric != r.metric
	r.via, r.metric, r.hops, r.least = c.via, c.metric, hops, min(r.least, c.metric)
	r.sweeps, r.deadline = 0, 0
	if c.via != r.installed || r.metricDue && !m.congested() {
		m.install(r)
	}
}

// lose deletes a route that has no way left (6.2.1.3 a and b, 6.2.2.3 a).
func (m *Machine) lose(r *route) {
	if r.via != nil {
		m.generation++
	}
	if !r.numbered {
		r.via = nil
		m.withdraw(r)
		return
	}
	m.renewIfValid(r)
	if r.via != nil {
		r.via = nil
		m.counters.routesBroken++
		m.trigger(r, urgent)
		m.wait(r, grace)
	}
	if r.installed != nil && !r.installed.usable() {
		m.withdraw(r)
	}
}

// renewIfValid advertises a route as broken, with the next odd number.
func (m *Machine) renewIfValid(r *route) {
	if r.numbered && !r.sequence.Broken() {
		r.sequence++
		m.trigger(r, urgent)
	}
}

// renew advertises a break so far ahead that only the destination can repair
// it, with a number that no node has seen yet.
func (m *Machine) renew(r *route) {
	r.sequence = (r.sequence + maxLag) | 1
	m.trigger(r, urgent)
}

func (m *Machine) install(r *route) {
	switch r.installed {
	case r.via:
	case nil:
		m.startup.lastNewPath = m.now
	default:
		m.counters.nextHopChanges++
	}
	r.installed, r.metricDue = r.via, false
	m.out.Add(sdk.SetPath{Node: r.node, NextHops: r.via.nextHops, Metric: r.metric})
}

func (m *Machine) withdraw(r *route) {
	if r.installed != nil {
		r.installed = nil
		m.out.Add(sdk.WithdrawPath{Node: r.node})
	}
}

func (m *Machine) wait(r *route, delay time.Duration) {
	if r.deadline == 0 {
		m.waiting = append(m.waiting, r)
	}
	r.deadline = m.now + delay
	m.armBy(waitTimer, r.deadline)
}

// endWaits ends the settling times and graces that are over.
func (m *Machine) endWaits() {
	var due []*route
	m.waiting = slices.DeleteFunc(m.waiting, func(r *route) bool {
		if r.deadline > m.now {
			m.armBy(waitTimer, r.deadline)
			return false
		}
		due = append(due, r)
		return true
	})
	for _, r := range due {
		switch {
		case r.deadline == 0:
			continue
		case r.via == nil:
			m.withdraw(r)
		default:
			m.choose(r)
		}
		if r.deadline <= m.now {
			r.deadline = 0
		}
	}
}
