package routing

import "github.com/weftnos/weft/plugins/dsdv/internal/wire"

// confines reports whether a break is kept from spreading. On a congested radio
// floods of breaks and repairs would crowd out the traffic, and keep most routes
// in renewal. There a break goes only towards its destination, as a request for
// a newer number, and the routes that it passes stay valid.
func (m *Machine) confines(r *route, broken wire.Sequence) bool {
	return m.congested() && broken.Since(r.sequence) < maxLag/2
}

// request is how far a wish for a route's next number has come.
type request uint8

const (
	unwanted request = iota
	// wanted has the next number advertised at once.
	wanted
	// asking also has the wish passed on, and asked says that it has been.
	asking
	asked
)

// takeRequest handles a confined break. It reports whether that is all there is
// to do, as it is when the sender still forwards.
func (m *Machine) takeRequest(r *route, n *neighbor, entry *wire.Entry) (done bool) {
	if !n.usable() || !r.valid() || !m.confines(r, entry.Sequence) {
		return false
	}
	o, done := m.table.offer(r, n), entry.Hops != unreachable
	var nearer bool
	switch {
	case done:
		o.sweeps, nearer = 0, r.hops < entry.Hops
	case o.forwards() && n != r.via:
		nearer = r.hops <= o.hops
	default:
		return false
	}
	switch {
	case r.sequence.After(entry.Sequence):
		m.trigger(r, urgent)
	case nearer && r.request < asking:
		r.request = asking
		m.trigger(r, urgent)
	default:
		r.request = max(r.request, wanted)
	}
	return done
}

// withRequest turns a route's entry into a break, once, if a wish is to be passed on.
func withRequest(r *route, entry wire.Entry) wire.Entry {
	if r.request == asking {
		r.request = asked
		entry.Sequence, entry.Metric = entry.Sequence|1, wire.Infinity
	}
	return entry
}
