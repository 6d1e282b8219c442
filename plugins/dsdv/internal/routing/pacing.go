package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// urgency says how soon neighbours need to hear of a change.
type urgency bool

const (
	// urgent changes make or break a route.
	urgent urgency = true
	// routine changes alter only a metric.
	routine urgency = false
)

// Triggered advertisements run up a debt that time pays off. Within the
// allowance they leave almost at once; beyond it the gaps grow until the debt
// is steady, and each advertisement carries more changes.
const (
	leastGap     = 4 * time.Millisecond
	routineDelay = 20 * time.Millisecond
	allowance    = 4 * time.Second
	debtPerGap   = 8

	// A radio that passes its allowance is congested, until no advertisement has
	// had busyEntries for congestionMemory. Its gaps grow with the network.
	busyEntries      = 10
	congestionMemory = 5 * time.Second
	gapPerRoute      = 5 * time.Millisecond
)

// tariff is the debt for each advertisement, and for each entry in it.
type tariff struct{ advertisement, entry time.Duration }

var (
	wiredTariff = tariff{advertisement: 10 * time.Millisecond, entry: 100 * time.Microsecond}
	radioTariff = tariff{advertisement: 100 * time.Millisecond, entry: 10 * time.Millisecond}
)

// pending is what awaits the next triggered advertisement (6.2.1.2 b).
type pending struct {
	routes []*route
	hosts  []*host
	self   bool
	// tables lists the interfaces on which a neighbour needs the whole table.
	tables []uint32

	lastFull time.Duration
	// earliest is when the next may leave, and paidOff when the debt is gone.
	earliest, paidOff time.Duration
	congestedUntil    time.Duration
}

func (m *Machine) noteMedia() {
	m.onRadio = slices.ContainsFunc(m.interfaces, func(link sdk.Interface) bool { return link.Shared })
}

// congested reports whether all but urgent news should wait for the period.
func (m *Machine) congested() bool { return m.now < m.pending.congestedUntil }

func (m *Machine) trigger(r *route, level urgency) {
	if !r.numbered || level == routine && m.congested() {
		return
	}
	if !r.changed {
		r.changed = true
		m.pending.routes = append(m.pending.routes, r)
	}
	m.schedule(level)
}

func (m *Machine) triggerSelf() {
	m.pending.self = true
	m.schedule(urgent)
}

func (m *Machine) oweTable(index uint32) {
	if m.congested() {
		m.triggerSelf()
		return
	}
	if !slices.Contains(m.pending.tables, index) {
		m.pending.tables = append(m.pending.tables, index)
	}
	m.schedule(urgent)
}

func (m *Machine) schedule(level urgency) {
	at := m.now
	if level == routine {
		at += routineDelay
	}
	at = max(at, m.pending.earliest)
	if timer := m.timers[triggerTimer]; timer.armed && timer.at <= at+leastGap {
		return
	}
	m.arm(triggerTimer, at+m.jitter(leastGap))
}

// jitter keeps radios that heard the same news from all answering at once.
func (m *Machine) jitter(most time.Duration) time.Duration {
	if !m.onRadio {
		return 0
	}
	return time.Duration(m.random.Int64N(int64(most)))
}

// charge adds a triggered advertisement to the debt.
func (m *Machine) charge(entries int) {
	price := wiredTariff
	if m.onRadio {
		price = radioTariff
	}
	p := &m.pending
	p.paidOff = max(p.paidOff, m.now) + price.advertisement + time.Duration(entries)*price.entry
	gap := (p.paidOff - m.now - allowance) / debtPerGap
	if m.onRadio && gap > 0 || m.congested() && entries >= busyEntries {
		p.congestedUntil = m.now + congestionMemory
	}
	if m.congested() {
		gap = max(gap, min(time.Duration(m.table.size())*gapPerRoute, m.config.Interval/3))
	}
	p.earliest = m.now + max(leastGap, min(gap, m.config.Interval))
}
