package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// drainPenalty outweighs any real path, yet leaves this node a last resort.
const drainPenalty = 1 << 28

func (m *Machine) entryOf(r *route) wire.Entry {
	entry := wire.Entry{MAC: r.mac, Sequence: r.sequence, Node: r.node, Metric: r.metric, Hops: r.hops}
	switch {
	case r.via == nil && !m.inherits(r):
		entry.Metric, entry.Hops = wire.Infinity, unreachable
	case !r.valid():
		entry.Metric = wire.Infinity
	case m.draining:
		entry.Metric = addMetrics(r.metric, drainPenalty)
	}
	return entry
}

func (m *Machine) fullTable() []wire.Entry {
	entries := append(make([]wire.Entry, 0, 1+m.table.size()), m.self.entry())
	for r := range m.table.all {
		if r.numbered {
			entries = append(entries, m.entryOf(r))
		}
	}
	for _, h := range m.hosts.list {
		entries = m.appendHost(entries, h)
	}
	return entries
}

// takeChanges returns the entries that await an advertisement.
func (m *Machine) takeChanges() []wire.Entry {
	p := &m.pending
	entries := make([]wire.Entry, 0, 1+len(p.routes))
	if p.self {
		entries = append(entries, m.self.entry())
	}
	for _, r := range p.routes {
		if r.changed {
			r.changed = false
			entries = append(entries, withRequest(r, m.entryOf(r)))
		}
	}
	for _, h := range p.hosts {
		h.changed = false
		entries = m.appendHost(entries, h)
	}
	p.routes, p.hosts, p.self = p.routes[:0], p.hosts[:0], false
	return entries
}

// advertisePeriodically sends the whole table under a new number of our own
// (6.2.1.2 a, 6.2.1.3 c).
func (m *Machine) advertisePeriodically() {
	m.self.sequence += 2
	m.thaw()
	m.takeChanges()
	m.pending.tables, m.pending.lastFull = nil, m.now
	m.counters.full++
	m.broadcast(m.fullTable())
	m.restartPeriodic()
}

// advertiseChanges sends a triggered advertisement (6.2.1.2 b).
func (m *Machine) advertiseChanges() {
	if m.startup.listening {
		return
	}
	changes, owed := m.takeChanges(), m.pending.tables
	m.pending.tables = nil
	var table []wire.Entry
	switch {
	case len(owed) > 0:
		table = m.fullTable()
		m.counters.full++
	case len(changes) > 0:
		m.counters.incremental++
	default:
		return
	}
	for i := range m.interfaces {
		if link := &m.interfaces[i]; slices.Contains(owed, link.Index) {
			m.multicast(link, table)
		} else {
			m.multicast(link, changes)
		}
	}
	m.charge(max(len(changes), len(table)))
	if len(changes) > 0 {
		m.restartPeriodic()
	}
}

// restartPeriodic restarts the timer of 8.2. Constant change must not put off
// for ever the full table, which makes good any lost message.
func (m *Machine) restartPeriodic() {
	interval := m.config.Interval
	latest := m.pending.lastFull + 2*interval
	if m.timers[periodicTimer].armed && m.timers[periodicTimer].at > latest-interval/10 {
		return
	}
	m.arm(periodicTimer, min(m.now+interval, latest)-m.jitter(interval/10))
}

// sayGoodbye breaks every route through this node, and the one to it.
func (m *Machine) sayGoodbye() {
	if m.startup.listening {
		return
	}
	entries := slices.DeleteFunc(m.fullTable(), func(e wire.Entry) bool { return e.Host })
	for i := range entries {
		e := &entries[i]
		e.Sequence, e.Metric, e.Hops = e.Sequence|1, wire.Infinity, unreachable
	}
	m.broadcast(entries)
}

func (m *Machine) broadcast(entries []wire.Entry) {
	for i := range m.interfaces {
		m.multicast(&m.interfaces[i], entries)
	}
}

// multicast sends entries in as many messages as the link's MTU demands.
func (m *Machine) multicast(link *sdk.Interface, entries []wire.Entry) {
	for part := range slices.Chunk(entries, m.header(link).Capacity(link.MaxPayload)) {
		m.send(link, sdk.Neighbor{Interface: link.Index}, part)
	}
}

func (m *Machine) send(link *sdk.Interface, to sdk.Neighbor, entries []wire.Entry) {
	m.counters.sent++
	m.out.Add(sdk.Send{To: to, Payload: m.header(link).Encode(entries)})
}

func (m *Machine) header(link *sdk.Interface) wire.Header {
	header := wire.Header{Node: m.self.node, MAC: m.self.mac}
	if m.carrying {
		header.Link = link.MAC
	}
	return header
}
