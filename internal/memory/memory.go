// Package memory keeps a quiet process small, without slowing a busy one.
package memory

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/weftnos/weft/internal/pulse"
)

const (
	checkInterval = 2 * time.Second
	// quietBytes is the most that a quiet process allocates between two checks.
	quietBytes = 256 << 10
	// A trim must be able to free worthBytes, and a share of the live heap, so
	// that a large table is not collected for the sake of a little garbage.
	worthBytes = 256 << 10
	worthShare = 8
)

// Trim returns garbage to the system whenever the process is quiet, until ctx
// ends. The collector alone would keep its headroom resident for good.
func Trim(ctx context.Context) {
	var p policy
	samples := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
	for {
		select {
		case <-ctx.Done():
			return
		case <-pulse.Next(checkInterval):
		}
		metrics.Read(samples)
		if p.due(samples[0].Value.Uint64(), samples[1].Value.Uint64()) {
			debug.FreeOSMemory()
		}
	}
}

// policy holds the bytes ever allocated at the last check and the last trim.
type policy struct{ checked, trimmed uint64 }

func (p *policy) due(allocated, live uint64) bool {
	quiet := allocated-p.checked <= quietBytes
	p.checked = allocated
	if !quiet || allocated-p.trimmed < max(worthBytes, live/worthShare) {
		return false
	}
	p.trimmed = allocated
	return true
}
