package routing

import (
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func (m *Machine) receive(packet sdk.Packet) {
	message, err := wire.ParseAdvertisement(packet.Payload)
	if err != nil {
		m.counters.malformed++
		m.out.Add(sdk.Malformed{From: packet.From, Reason: err.Error()})
		return
	}
	m.counters.received++
	if message.Node == m.self.node {
		m.hearNamesake(packet.From, message.MAC)
		return
	}
	n := m.neighborAt(packet.From, message.Node)
	if n == nil {
		return
	}
	n.heard = m.now
	if n.link != message.Link || n.silent {
		n.link = message.Link
		m.generation++
	}
	if n.silent { // 6.1 b
		n.silent = false
		m.armBy(holdTimer, m.now+m.config.Hold)
	}

	var entry wire.Entry
	for i := range message.Count {
		message.Read(i, &entry)
		switch {
		case entry.Host:
			m.hearHost(&entry)
		case entry.Node == m.self.node:
			m.hearSelf(&entry)
		default:
			m.hearRoute(n, &entry)
		}
	}

	switch {
	case message.Count == 0:
		m.answer(n)
	case !packet.Multicast:
		n.answered = true
	}
}

// hearRoute takes in one entry (6.2.2.1 b, 6.2.2.2 a 3).
func (m *Machine) hearRoute(n *neighbor, entry *wire.Entry) {
	r := m.table.find(entry.Node)
	if r == nil {
		// A successor must pass on a renewal, or a neighbour that restarted too would wait in vain.
		renewal := m.startup.inherited && entry.Sequence.Broken() && entry.Hops != unreachable
		if !renewal && (entry.Metric == wire.Infinity || entry.Sequence.Broken()) {
			return
		}
		if r = m.create(entry.Node); r == nil {
			return
		}
	}
	o := m.table.offer(r, n)
	if o.numbered() && o.sequence.After(entry.Sequence) { // 6.2.2.2 b 1
		if entry.Node == n.node && r.numbered {
			m.trigger(r, urgent) // It may have forgotten its number.
		}
		return
	}
	if entry.Sequence.Broken() && m.takeRequest(r, n, entry) {
		return
	}
	if !o.numbered() {
		m.distrust(r, n, entry)
	}
	before := o.nearness()
	o.read(entry)
	if o.nearness() != before {
		m.generation++
	}
	if !n.usable() || m.changesNothing(r, n, o) {
		return
	}
	if onlyRefreshes(r, n, o) {
		m.adopt(r, candidate{via: n, offer: o, metric: addMetrics(o.metric, n.metric)})
		return
	}
	m.choose(r)
	if o.kind != live && r.valid() && r.sequence.After(o.sequence) {
		m.trigger(r, urgent) // We hold the repair.
	}
}
