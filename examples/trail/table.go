package main

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Whatever a neighbour can grow needs a limit.
const (
	maxDestinations = 1024
	maxOffersEach   = 32
)

// offer is a neighbour's way to a destination.
type offer struct {
	from    sdk.Neighbor
	trail   []sdk.NodeID
	expires time.Duration
}

// table holds what the neighbours have said.
type table struct {
	self sdk.NodeID
	// neighbors are those that the core has found to work both ways.
	neighbors map[sdk.Neighbor]bool
	offers    map[sdk.NodeID][]offer
	refused   uint64
}

func newTable() table {
	return table{neighbors: map[sdk.Neighbor]bool{}, offers: map[sdk.NodeID][]offer{}}
}

// learn replaces a neighbour's offer. A trail through this node would be a
// loop, and counts as a withdrawal.
func (t *table) learn(destination sdk.NodeID, heard offer) {
	offers, known := t.offers[destination]
	offers = slices.DeleteFunc(offers, func(o offer) bool { return o.from == heard.from })
	switch {
	case heard.trail == nil || slices.Contains(heard.trail, t.self):
	case len(offers) == maxOffersEach || !known && len(t.offers) == maxDestinations:
		t.refused++
	default:
		offers = append(offers, heard)
	}
	t.store(destination, offers)
}

func (t *table) store(destination sdk.NodeID, offers []offer) {
	if len(offers) == 0 {
		delete(t.offers, destination)
	} else {
		t.offers[destination] = offers
	}
}

func (t *table) drop(unwanted func(offer) bool) {
	for destination, offers := range t.offers {
		t.store(destination, slices.DeleteFunc(offers, unwanted))
	}
}

func (t *table) forget(gone func(sdk.Neighbor) bool) {
	maps.DeleteFunc(t.neighbors, func(n sdk.Neighbor, _ bool) bool { return gone(n) })
	t.drop(func(o offer) bool { return gone(o.from) })
}

// best returns the shortest usable offer, or the zero offer.
func (t *table) best(destination sdk.NodeID) (best offer) {
	for _, o := range t.offers[destination] {
		better := best.trail == nil || cmp.Or(len(o.trail)-len(best.trail), o.from.Compare(best.from)) < 0
		if better && t.neighbors[o.from] {
			best = o
		}
	}
	return best
}
