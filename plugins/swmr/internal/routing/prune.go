package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/wire"
)

// enoughCopies is how often a node should hear a request: once for each primary path.
const enoughCopies = 2

// redundant reports whether a relay on a radio may keep quiet, because hellos
// show that every neighbour was in range of enough copies already.
func (r *Router) redundant(record *discovery, request wire.Request) bool {
	neighbors, complete := r.Neighborhood()
	if !r.prunes || request.Exhaustive || !complete || !r.OnRadio() {
		return false
	}
	return !slices.ContainsFunc(neighbors, func(neighbor *ondemand.Neighbor) bool {
		return !slices.Contains(record.senders, neighbor.Neighbor) && r.copiesAt(neighbor, record) < enoughCopies
	})
}

func (r *Router) copiesAt(neighbor *ondemand.Neighbor, record *discovery) int {
	copies := record.relayed
	for _, address := range record.senders {
		if sender := r.Neighbor(address); sender != nil && sender.Named && slices.Contains(neighbor.Hears, sender.Node) {
			copies++
		}
	}
	return copies
}

func (d *discovery) heardFrom(sender sdk.Neighbor) {
	if len(d.senders) < maxCollected && !slices.Contains(d.senders, sender) {
		d.senders = append(d.senders, sender)
	}
}
