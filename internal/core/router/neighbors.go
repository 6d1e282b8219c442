package router

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/sense"
	"github.com/weftnos/weft/plugins/sdk"
)

// maxLost bounds the memory of neighbours that went and never came back.
const maxLost = 1024

type neighbors struct {
	// lost neighbours are out of every group, since the time given.
	lost               map[sdk.Neighbor]time.Duration
	sensed, configured map[sdk.Neighbor]bool
	// watchers counts those who want BFD with a neighbour.
	watchers      map[sdk.Neighbor]int
	probeInterval time.Duration
	// forgotten counts lost neighbours that made room for others.
	forgotten uint64
	observer  func(sdk.Neighbor)
}

// Neighbors returns those that probes show to be up.
func (r *Router) Neighbors() []sdk.NeighborUp { return r.sensor.Neighbors() }

// NeighborID is a neighbour's node id, while probes show it to be up.
func (r *Router) NeighborID(neighbor sdk.Neighbor) (sdk.NodeID, bool) {
	node, _ := r.sensor.Node(neighbor)
	return node, r.neighbors.sensed[neighbor]
}

// ObserveNeighbors has changed called for each that joins or leaves [Router.Neighbors].
func (r *Router) ObserveNeighbors(changed func(sdk.Neighbor)) { r.neighbors.observer = changed }

// NeighborLost brings in the backups of a neighbour that BFD or the link layer
// has lost, and tells the protocols. A failure of BFD that arrives after its
// watch has ended is not heeded, since nothing would report the return.
func (r *Router) NeighborLost(now time.Duration, neighbor sdk.Neighbor, reason sdk.LossReason) (heeded bool) {
	if reason == sdk.LostBFD && r.neighbors.watchers[neighbor] == 0 {
		return false
	}
	r.now = now
	r.sensor.Drop(neighbor)
	r.loseNeighbor(neighbor, reason)
	return true
}

// Vouch says whether BFD is up with a neighbour, which excuses late probes.
func (r *Router) Vouch(neighbor sdk.Neighbor, up bool) { r.sensor.Vouch(neighbor, up) }

// NeighborBack lets a lost neighbour carry traffic again.
func (r *Router) NeighborBack(neighbor sdk.Neighbor) {
	if _, lost := r.neighbors.lost[neighbor]; lost {
		delete(r.neighbors.lost, neighbor)
		r.rib.SetDead(neighbor, false)
	}
}

func (r *Router) loseNeighbor(neighbor sdk.Neighbor, reason sdk.LossReason) {
	if _, lost := r.neighbors.lost[neighbor]; lost {
		return
	}
	if lost := r.neighbors.lost; len(lost) >= maxLost {
		r.neighbors.forgotten++
		r.NeighborBack(slices.MinFunc(sortedNeighbors(lost), func(a, b sdk.Neighbor) int { return cmp.Compare(lost[a], lost[b]) }))
	}
	r.neighbors.lost[neighbor] = r.now
	r.rib.SetDead(neighbor, true)
	r.setSensed(neighbor, false)
	r.broadcast(sdk.NeighborLost{Neighbor: neighbor, Reason: reason})
}

func (r *Router) forgetNeighbors(gone func(sdk.Neighbor) bool) {
	for _, neighbor := range sortedNeighbors(r.neighbors.sensed) {
		if gone(neighbor) {
			r.setSensed(neighbor, false)
		}
	}
	for neighbor := range r.neighbors.lost {
		if gone(neighbor) {
			r.NeighborBack(neighbor)
		}
	}
}

func (r *Router) setSensed(neighbor sdk.Neighbor, up bool) {
	if r.neighbors.sensed[neighbor] != up && r.neighbors.observer != nil {
		r.neighbors.observer(neighbor)
	}
	r.setWatch(r.neighbors.sensed, neighbor, up)
}

// setWatch changes one party's set of watched neighbours.
func (r *Router) setWatch(watched map[sdk.Neighbor]bool, neighbor sdk.Neighbor, on bool) {
	watchers := r.neighbors.watchers
	switch {
	case on && !watched[neighbor]:
		watched[neighbor] = true
		if watchers[neighbor]++; watchers[neighbor] == 1 {
			r.driver.Watch(neighbor, true)
		}
	case !on && watched[neighbor]:
		delete(watched, neighbor)
		if watchers[neighbor]--; watchers[neighbor] == 0 {
			delete(watchers, neighbor)
			r.driver.Watch(neighbor, false)
		}
	}
}

// SetWatched replaces the gateways that the configuration wants watched.
func (r *Router) SetWatched(gateways []sdk.Neighbor) {
	for _, old := range sortedNeighbors(r.neighbors.configured) {
		if !slices.Contains(gateways, old) {
			r.watch(r.neighbors.configured, old, false)
		}
	}
	for _, gateway := range gateways {
		r.watch(r.neighbors.configured, gateway, true)
	}
}

// watch is setWatch for a party that has no probes of its own.
func (r *Router) watch(watched map[sdk.Neighbor]bool, neighbor sdk.Neighbor, on bool) {
	r.setWatch(watched, neighbor, on)
	if _, sensed := r.sensor.Quality(neighbor); !on && !sensed {
		// Nothing is left that could report its return.
		r.NeighborBack(neighbor)
	}
}

// SetProbeInterval probes links at least this often, whatever the protocols
// ask. 0 leaves it to them.
func (r *Router) SetProbeInterval(now, interval time.Duration) {
	r.now, r.neighbors.probeInterval = now, interval
	r.updateSenseInterval()
}

// AnnounceRestart asks the neighbours not to miss this node's probes for a while.
func (r *Router) AnnounceRestart(now time.Duration) {
	const restartTime = 10 * time.Second
	r.sensor.Excuse(now, restartTime)
}

// Probing reports whether links are being probed.
func (r *Router) Probing() bool { return r.sensor.Running() }

// sense does a protocol's Sense effect.
func (r *Router) sense(in *instance, interval time.Duration) {
	if interval > 0 && !in.sensing {
		for _, neighbor := range r.sensor.Neighbors() {
			r.deliver(in, neighbor)
		}
	}
	in.senseInterval, in.sensing = interval, interval > 0
	r.updateSenseInterval()
}

// updateSenseInterval probes as fast as the most demanding protocol asks.
func (r *Router) updateSenseInterval() {
	fastest := r.neighbors.probeInterval
	for _, in := range r.instances {
		if in.senseInterval > 0 && (fastest == 0 || in.senseInterval < fastest) {
			fastest = in.senseInterval
		}
	}
	if fastest == 0 && r.sensor.Running() {
		r.forgetNeighbors(func(sdk.Neighbor) bool { return true })
	}
	r.sensor.SetInterval(r.now, fastest)
}

func sortedNeighbors[V any](set map[sdk.Neighbor]V) []sdk.Neighbor {
	return slices.SortedFunc(maps.Keys(set), sdk.Neighbor.Compare)
}

type sensorOutput struct{ *Router }

func (r sensorOutput) SendProbe(link uint32, payload []byte) {
	r.send(sense.Port, sdk.Neighbor{Interface: link}, payload)
}

func (r sensorOutput) NeighborUp(up sdk.NeighborUp) {
	if !r.neighbors.sensed[up.Neighbor] {
		r.directory.NeighborUp(r.now, up.Interface)
	}
	r.NeighborBack(up.Neighbor)
	r.setSensed(up.Neighbor, true)
	for _, in := range r.instances {
		if in.sensing {
			r.deliver(in, up)
		}
	}
}

// NeighborLost spares a protocol that does without probes: in a swap, the
// neighbour may have fallen silent because it now runs that one alone.
func (r sensorOutput) NeighborLost(neighbor sdk.Neighbor) {
	unprobed := func(in *instance) bool { return in.info.Role == sdk.Routing && in.senseInterval == 0 }
	if r.neighbors.probeInterval > 0 || !slices.ContainsFunc(r.instances, unprobed) {
		r.loseNeighbor(neighbor, sdk.LostProbes)
		return
	}
	r.setSensed(neighbor, false)
	for _, in := range r.instances {
		if in.sensing {
			r.deliver(in, sdk.NeighborLost{Neighbor: neighbor, Reason: sdk.LostProbes})
		}
	}
}

func (r sensorOutput) Duplicate(neighbor sdk.Neighbor) {
	r.driver.Perform("", sdk.DuplicateNode{
		Evidence: fmt.Sprintf("neighbour %s on %s has the same id", neighbor.Addr, r.link(neighbor.Interface).Name),
	})
}
