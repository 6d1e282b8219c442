package routing

import (
	"math"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// listenTick is the least time to listen, and the time between questions.
	listenTick = 25 * time.Millisecond
	// listenTicks bounds the wait for a neighbour that does not answer.
	listenTicks = 20
	// coldQuiet is how long a first start goes without a new path before it
	// counts as synchronised.
	coldQuiet = 300 * time.Millisecond
)

// startup is what a node needs because it has forgotten any earlier life.
//
// It first asks its neighbours what they remember of it. If they do, some may
// still route through it, and their offers would lead straight back. So it
// takes no offer until the destination has issued a new number.
type startup struct {
	began     time.Duration
	listening bool
	ticks     int
	// remembered says that the network knew this node before it spoke.
	remembered bool
	// inherited says that an earlier instance's paths still forward.
	inherited   bool
	lastNewPath time.Duration
}

func (m *Machine) beginListening(restarted bool) {
	m.startup = startup{began: m.now, listening: true, inherited: restarted, lastNewPath: m.now}
	m.arm(synchronizeTimer, m.now+m.quietTime())
}

// mayHaveAdvertised reports whether neighbours can hold offers of an earlier life.
func (m *Machine) mayHaveAdvertised() bool {
	s := &m.startup
	return s.inherited || s.remembered && m.now < s.began+offerSweeps*m.config.Hold
}

// distrust checks a neighbour's first offer. If that is well ahead, the number
// that we renewed was an old one, and the offer may still be from our earlier life.
func (m *Machine) distrust(r *route, n *neighbor, first *wire.Entry) {
	const onePeriodAhead = 3
	if m.mayHaveAdvertised() && r.numbered && n.node != r.node && !first.Sequence.Broken() &&
		first.Sequence.Since(r.sequence) > onePeriodAhead {
		r.sequence = first.Sequence
		m.renew(r)
	}
}

// ask sends an advertisement without entries, which asks for an answer.
func (m *Machine) ask(n *neighbor) {
	m.send(m.interfaceOf(n), n.Neighbor, nil)
	m.armBy(listenTimer, m.now+listenTick)
}

// answer tells a starting neighbour its number, and soon our whole table. If
// we are starting too, neither has anything to tell.
func (m *Machine) answer(n *neighbor) {
	n.answered = true
	if m.startup.listening {
		return
	}
	entries := []wire.Entry{m.self.entry()}
	if r := m.table.find(n.node); r != nil && r.numbered {
		entries = append(entries, m.entryOf(r))
	} else if m.table.hasHeard(n) {
		// We missed its number, but it must learn that it has spoken before.
		entries = append(entries, wire.Entry{Node: n.node, Sequence: math.MaxUint16, Metric: wire.Infinity, Hops: unreachable})
	}
	m.send(m.interfaceOf(n), n.Neighbor, entries)
	m.oweTable(n.Interface)
}

// listen asks again those who have not answered, or else starts to route.
func (m *Machine) listen() {
	m.startup.ticks++
	asked, met := false, false
	for _, n := range m.neighbors {
		met = met || n.usable()
		if n.usable() && !n.answered && m.startup.ticks < listenTicks {
			m.ask(n)
			asked = true
		}
	}
	if asked || !met {
		return
	}
	m.startup.listening = false
	m.startup.lastNewPath = m.now
	for _, n := range m.neighbors {
		if n.usable() {
			m.greet(n)
		}
	}
	for r := range m.table.all {
		m.choose(r)
	}
	m.pending.lastFull = m.now
	m.restartPeriodic()
}

// quietTime is longer after a restart, when a missing path would cost packets.
func (m *Machine) quietTime() time.Duration {
	if m.startup.inherited {
		return m.config.Interval
	}
	return coldQuiet
}

// synchronize tells the core once new paths have stopped coming.
func (m *Machine) synchronize() {
	s := &m.startup
	var unrepaired []*route
	for r := range m.table.all {
		if m.inherits(r) {
			unrepaired = append(unrepaired, r)
		}
	}
	due := s.lastNewPath + m.quietTime()
	if len(unrepaired) > 0 {
		due = max(due, m.now+coldQuiet)
	}
	if due = min(due, s.began+m.config.Hold); m.now < due {
		m.arm(synchronizeTimer, due)
		return
	}
	s.inherited = false
	for _, r := range unrepaired {
		m.trigger(r, urgent)
	}
	m.out.Add(sdk.Synchronized{})
}

// inherits reports whether an earlier instance's path may be standing in for a route.
func (m *Machine) inherits(r *route) bool {
	return m.startup.inherited && r.numbered && r.hops == 0
}
