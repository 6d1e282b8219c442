package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// unreachable is the hop count of a broken entry whose sender has no next hop.
// A sender that still forwards gives the true count.
const unreachable = 255

type offerKind uint8

const (
	absent offerKind = iota
	// live offers have an even number and a finite metric.
	live
	// implied is the offer of itself that a neighbour makes by being there,
	// without a number (6.2.2.2 a 1).
	implied
	// relayed offers pass on a break, from a neighbour that still forwards.
	relayed
	// dead offers come from a neighbour that has lost the destination.
	dead
)

// offer is what one neighbour last said of one destination: the temporary
// entry of 6.2.2.2 a, kept so that an alternative is at hand.
type offer struct {
	metric   uint32
	sequence wire.Sequence
	mac      sdk.MAC
	hops     uint8
	kind     offerKind
	sweeps   uint8
}

func (o *offer) read(e *wire.Entry) {
	o.metric, o.sequence, o.mac, o.hops, o.sweeps = e.Metric, e.Sequence, e.MAC, e.Hops, 0
	switch {
	case e.Metric != wire.Infinity && !e.Sequence.Broken():
		o.kind = live
	case e.Sequence.Broken() && e.Hops != unreachable:
		o.kind = relayed
	default:
		o.kind = dead
	}
}

// numbered reports whether the offer came in an advertisement.
func (o *offer) numbered() bool { return o.kind != absent && o.kind != implied }

// forwards reports whether the neighbour would still deliver a packet.
func (o *offer) forwards() bool { return o.kind != absent && o.kind != dead }

// nearness is the hop count of a destination within two hops of the neighbour,
// and 0 for any other.
func (o *offer) nearness() uint8 {
	if o.hops > 2 || !o.forwards() {
		return 0
	}
	return o.hops
}

func (t *table) offer(r *route, n *neighbor) *offer {
	return &t.offers[int(r.slot)*t.columns+n.column]
}

func (t *table) row(slot int32) []offer { return t.offers[int(slot)*t.columns:][:t.columns] }

func (t *table) dropOffers(n *neighbor) {
	for i := n.column; i < len(t.offers); i += t.columns {
		t.offers[i] = offer{}
	}
}

// hasHeard reports whether a neighbour has advertised any route.
func (t *table) hasHeard(n *neighbor) bool {
	for r := range t.all {
		if t.offer(r, n).numbered() {
			return true
		}
	}
	return false
}

// freeColumn returns the first column that no neighbour has, adding one if need be.
func (m *Machine) freeColumn() int {
	var taken [MaxNeighbors]bool
	for _, n := range m.neighbors {
		taken[n.column] = true
	}
	column := slices.Index(taken[:], false)
	if t := &m.table; column == t.columns {
		wider := make([]offer, len(t.slots)*(column+1))
		for slot := range t.slots {
			copy(wider[slot*(column+1):], t.row(int32(slot)))
		}
		t.offers, t.columns = wider, column+1
	}
	return column
}

// addMetrics is a sum that stays finite.
func addMetrics(a, b uint32) uint32 {
	return uint32(min(uint64(a)+uint64(b), wire.Infinity-1))
}
