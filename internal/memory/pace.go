package memory

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The bounds of the collector's headroom, as percentages of the live heap.
const leastPercent, mostPercent = 50, 400

// Pace gives the collector about headroom bytes between collections from now
// on. A fixed percentage either marks a growing table over and over, or doubles
// a grown one. Use it with [Trim].
func Pace(headroom uint64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percentFor(headroom, live[0].Value.Uint64()))
	// The next collection finds this garbage, and so paces the one after.
	runtime.AddCleanup(new(*int), Pace, headroom)
}

func percentFor(headroom, live uint64) int {
	return int(min(max(100*headroom/max(live, 1), leastPercent), mostPercent))
}
