package ondemand

import (
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// Unranked is the rank of a route that no neighbour has been told of.
	Unranked = math.MaxUint32
	// RankStep is what a hop adds where ranks are not hop counts. It leaves
	// room to fit backups and detours between two nodes of a path.
	RankStep = 16
)

// Label orders the routes to one destination: the newer sequence number is
// better, and then the lower rank. The destination alone has rank 0.
type Label struct{ Seq, Rank uint32 }

// Better reports whether a node with the other label may forward to one with l.
func (l Label) Better(other Label) bool {
	return Newer(l.Seq, other.Seq) || l.Seq == other.Seq && l.Rank < other.Rank
}

// Newer compares sequence numbers, which wrap (RFC 3561, 6.1).
func Newer(a, b uint32) bool { return int32(a-b) > 0 }

// Advert is what a node says of its route.
type Advert struct {
	Label
	// Distance is in hops from that node.
	Distance uint8
}

// Layout describes the encoding.
func (a *Advert) Layout(c *compact.Coder) {
	compact.Number(c, &a.Seq)
	compact.Number(c, &a.Rank)
	compact.Number(c, &a.Distance)
}

// Hop is a neighbour, and what it said of its route.
type Hop struct {
	sdk.Neighbor
	Advert
	// Last is the node before the destination, where the protocol tells it.
	Last sdk.NodeID
	// Order puts the lower first, ahead of any difference in rank.
	Order uint8
}

func (h Hop) direct() bool { return h.Rank == 0 }

// Route is what is known of a destination. The label outlives the next hops,
// because neighbours may still rely on it.
type Route struct {
	Node sdk.NodeID
	Label
	// Hops are in order of preference. Distance is the last known by the first.
	Hops     []Hop
	Distance uint8

	known bool
	// flooded says that the route was advertised in a request.
	flooded   bool
	installed []sdk.NextHop
	// precursors are the neighbours that may forward to this node. Two stand
	// for any greater number.
	precursors []sdk.Neighbor

	expires, usedUntil, keptUntil, nextKeep time.Duration
	brokenUntil, nextError, nextDetour      time.Duration
}

// Valid reports whether there is a next hop. The route may be nil.
func (r *Route) Valid() bool { return r != nil && len(r.Hops) > 0 }

// Known reports whether the route has ever had a label. It may be nil.
func (r *Route) Known() bool { return r != nil && r.known }

// Direct reports whether the first next hop is the destination. The route may be nil.
func (r *Route) Direct() bool { return r.Valid() && r.Hops[0].direct() }

// Via reports whether a neighbour is one of the next hops.
func (r *Route) Via(neighbor sdk.Neighbor) bool {
	return slices.ContainsFunc(r.Hops, func(hop Hop) bool { return hop.Neighbor == neighbor })
}

// Expires returns when the route ends, unless it is used.
func (r *Route) Expires() time.Duration { return r.expires }

// Relayed reports whether the route has a precursor.
func (r *Route) Relayed() bool { return len(r.precursors) > 0 }

// AddPrecursor names a neighbour, or [Everyone], to be told if the route breaks.
func (r *Route) AddPrecursor(neighbor sdk.Neighbor) {
	if len(r.precursors) < 2 && !slices.Contains(r.precursors, neighbor) {
		r.precursors = append(r.precursors, neighbor)
	}
}
