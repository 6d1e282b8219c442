package routing

import (
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// A sweep comes once in each hold time. A deleted route outlives the offers
// that neighbours hold of it, so none of those can revive it.
const (
	offerSweeps    = 3
	holdDownSweeps = offerSweeps + 1
)

// route is an entry of the local routing table.
type route struct {
	node sdk.NodeID
	// slot indexes the table's routes and its rows of offers.
	slot     int32
	mac      sdk.MAC
	sequence wire.Sequence
	metric   uint32
	// least is the lowest metric that the route has had under its number.
	least uint32
	// via is nil while the route is held down.
	via  *neighbor
	hops uint8
	// numbered is false while only the link layer knows the node (6.2.2.1 a).
	numbered bool
	// frozen keeps the number still, for a cheaper offer to catch up with it.
	frozen bool
	// frozenFor counts the periods for which that has been so.
	frozenFor uint8
	request   request
	// changed says that the route awaits an incremental advertisement.
	changed bool
	// sweeps counts the sweeps since the route lost its next hop.
	sweeps uint8

	// installed is the next hop that the core forwards to, if any.
	installed *neighbor
	// metricDue says that the core has an older metric. On a congested radio,
	// where metrics never rest, that is left to the sweep.
	metricDue bool
	// deadline, unless zero, ends the settling time or the grace of a path.
	deadline time.Duration
}

// valid reports whether the route may be offered to neighbours.
func (r *route) valid() bool { return r.via != nil && !r.sequence.Broken() }

// table holds routes in an order that depends only on the events so far.
type table struct {
	slots []*route
	free  []int32
	// offers has a row for each slot and a column for each neighbour, so that
	// choosing a route reads adjacent memory.
	offers  []offer
	columns int
	// Every entry heard is looked up, so small ids index a slice.
	bySmallID []*route
	byLargeID map[sdk.NodeID]*route
}

const smallIDs = 4096

func newTable() table { return table{byLargeID: map[sdk.NodeID]*route{}} }

func (t *table) size() int { return len(t.slots) - len(t.free) }

func (t *table) find(node sdk.NodeID) *route {
	if node < sdk.NodeID(len(t.bySmallID)) {
		return t.bySmallID[node]
	}
	return t.byLargeID[node]
}

// index has find return r for a node, which may be nil.
func (t *table) index(node sdk.NodeID, r *route) {
	switch {
	case node < smallIDs:
		t.bySmallID = append(t.bySmallID, make([]*route, max(0, int(node)+1-len(t.bySmallID)))...)
		t.bySmallID[node] = r
	case r == nil:
		delete(t.byLargeID, node)
	default:
		t.byLargeID[node] = r
	}
}

func (t *table) all(yield func(*route) bool) {
	for _, r := range t.slots {
		if r != nil && !yield(r) {
			return
		}
	}
}

// create adds a route, or returns nil if the table is full.
func (m *Machine) create(node sdk.NodeID) *route {
	t := &m.table
	if t.size() >= MaxRoutes {
		m.counters.routesRefused++
		return nil
	}
	r := &route{node: node, slot: int32(len(t.slots)), least: wire.Infinity}
	if last := len(t.free) - 1; last >= 0 {
		r.slot, t.free = t.free[last], t.free[:last]
		t.slots[r.slot] = r
	} else {
		t.slots = append(t.slots, r)
		t.offers = append(t.offers, make([]offer, t.columns)...)
	}
	t.index(node, r)
	return r
}

func (m *Machine) forget(r *route) {
	m.withdraw(r)
	clear(m.table.row(r.slot))
	m.table.index(r.node, nil)
	m.table.slots[r.slot] = nil
	m.table.free = append(m.table.free, r.slot)
	r.changed, r.deadline = false, 0
}

// sweep drops offers that their neighbour no longer repeats (6.2.2.3 b), and
// routes whose hold-down is over.
func (m *Machine) sweep() {
	for r := range m.table.all {
		if r.via == nil {
			if r.sweeps++; r.sweeps >= holdDownSweeps {
				m.forget(r)
				continue
			}
		}
		if m.ageOffers(r) {
			m.choose(r)
		}
		if r.metricDue && r.via != nil {
			m.install(r)
		}
	}
	m.sweepHosts()
	m.generation++
	m.arm(sweepTimer, m.now+m.config.Hold)
}

func (m *Machine) ageOffers(r *route) (expired bool) {
	for _, n := range m.neighbors {
		o := m.table.offer(r, n)
		if o.kind == absent {
			continue
		}
		if o.sweeps++; o.sweeps >= offerSweeps {
			*o, expired = offer{}, true
		}
	}
	return expired
}
