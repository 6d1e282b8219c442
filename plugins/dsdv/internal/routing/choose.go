package routing

import "github.com/weftnos/weft/plugins/dsdv/internal/wire"

// maxLag is how far an offer's number may trail the newest before it counts as
// outdated. Periodic numbers advance one hop per advertisement, so a path can
// trail another by a period for each of its hops.
const maxLag = 256

// thawPeriods is how long a route waits for a cheaper offer's number.
const thawPeriods = 3

// candidate is an offer, with the metric that a route through it would have.
type candidate struct {
	via    *neighbor
	offer  *offer
	metric uint32
}

// consider keeps the cheaper of two candidates, and on a tie the next hop.
func (c *candidate) consider(r *route, other candidate) {
	if c.via == nil || other.metric < c.metric || other.metric == c.metric && other.via == r.via {
		*c = other
	}
}

// feasible reports whether a route can take an offer without risk of a loop.
func feasible(r *route, n *neighbor, o *offer) bool {
	if o.kind == implied { // 6.2.2.2 c
		return !r.sequence.Broken()
	}
	if o.sequence != r.sequence { // 6.2.2.2 b 1, b 2
		return o.sequence.After(r.sequence)
	}
	return n == r.via || o.metric < r.least // 6.2.2.2 b 4
}

// outdated reports whether an offer has been overtaken for good: by far, or by
// a new owner of the node id.
func outdated(o, newest *offer) bool {
	if o.kind == implied {
		return false
	}
	lag := newest.sequence.Since(o.sequence)
	return lag > maxLag || lag > 0 && o.mac != newest.mac
}

// changesNothing is a quick test that spares most entries a call of choose.
func (m *Machine) changesNothing(r *route, n *neighbor, o *offer) bool {
	return r.via != n && r.valid() && !r.frozen && o.kind == live && o.mac == r.mac &&
		addMetrics(o.metric, n.metric) >= r.metric && o.sequence.Since(r.sequence) <= maxLag
}

// onlyRefreshes is the like for the next hop's periodic repetition.
func onlyRefreshes(r *route, n *neighbor, o *offer) bool {
	return r.via == n && r.valid() && !r.frozen && o.kind == live && o.mac == r.mac &&
		addMetrics(o.metric, n.metric) <= r.metric && !r.sequence.After(o.sequence)
}

// choose applies 6.2.2.2 to a route and all that is on offer for it.
func (m *Machine) choose(r *route) {
	if m.startup.listening {
		return
	}
	newest := m.takeNumbers(r)
	var best, cheapest candidate
	for _, n := range m.neighbors {
		o := m.table.offer(r, n)
		if !n.usable() || o.kind != live && o.kind != implied || outdated(o, newest) {
			continue
		}
		c := candidate{via: n, offer: o, metric: addMetrics(o.metric, n.metric)}
		cheapest.consider(r, c)
		if feasible(r, n, o) {
			best.consider(r, c)
		}
	}

	forwarding := r.via != nil && r.via.usable() && m.table.offer(r, r.via).forwards()
	switch {
	case best.via == nil && forwarding:
		m.renewIfValid(r)
	case best.via == nil:
		m.lose(r)
	case forwarding && m.settling(r, best):
	default:
		r.frozen = cheapest.metric < best.metric
		m.adopt(r, best)
	}
}

// takeNumbers gives a new route its first number and any route a newer odd one
// (6.2.2.2 b 3). It returns the newest live offer, or nil.
func (m *Machine) takeNumbers(r *route) (newest *offer) {
	var broken *offer
	for _, n := range m.neighbors {
		switch o := m.table.offer(r, n); {
		case !n.usable():
		case o.kind == live:
			newest = newer(newest, o)
		case o.numbered() && o.sequence.Broken():
			broken = newer(broken, o)
		}
	}
	if !r.numbered && newest != nil {
		m.number(r, newest)
	} else if !r.numbered && m.startup.inherited && broken != nil && broken.forwards() {
		m.number(r, broken)
	}
	if r.numbered && broken != nil && broken.sequence.After(r.sequence) && !m.confines(r, broken.sequence) {
		r.sequence = broken.sequence
		m.trigger(r, urgent)
	}
	return newest
}

func newer(known, other *offer) *offer {
	if known == nil || other.sequence.After(known.sequence) {
		return other
	}
	return known
}

func (m *Machine) number(r *route, first *offer) {
	r.numbered, r.mac, r.sequence, r.least = true, first.mac, first.sequence, wire.Infinity
	m.trigger(r, urgent)
	if m.mayHaveAdvertised() {
		m.renew(r)
	}
}

// thaw asks for a new number where a cheaper offer is slow to catch up. It then
// spreads as a triggered update, and so comes over every path at once.
func (m *Machine) thaw() {
	for r := range m.table.all {
		if !r.frozen || !r.valid() || m.congested() {
			r.frozenFor = 0
		} else if r.frozenFor++; r.frozenFor >= thawPeriods {
			m.renew(r)
		}
	}
}

// settling reports whether a route that still forwards should wait for its own
// next hop's repair, which is likely to follow the one in hand.
func (m *Machine) settling(r *route, repair candidate) bool {
	if !r.sequence.Broken() || repair.metric < r.metric {
		return false
	}
	if own := m.table.offer(r, r.via); own.kind == live && own.sequence.After(r.sequence) {
		return false
	}
	if r.deadline == 0 {
		m.wait(r, m.config.Settling)
	}
	return m.now < r.deadline
}
