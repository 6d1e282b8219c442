// Package medium models what carries frames between simulated nodes:
// point-to-point wires and a shared radio channel.
package medium

import "time"

// maxBacklog is how long a data frame may have to wait for a wire.
const maxBacklog = 100 * time.Millisecond

// Wire is one direction of a point-to-point link. Control frames go ahead of
// the data that is waiting.
type Wire struct {
	// Rate is in bits per second.
	Rate  uint64
	Delay time.Duration

	controlFree, dataFree time.Duration
}

// Send returns when a frame of size bytes arrives, or false if the queue is
// full.
func (w *Wire) Send(now time.Duration, size int, control bool) (time.Duration, bool) {
	sending := sendingTime(size, w.Rate)
	if !control && w.dataFree-now > maxBacklog {
		return 0, false
	}
	w.dataFree = max(now, w.dataFree) + sending
	if !control {
		return w.dataFree + w.Delay, true
	}
	w.controlFree = max(now, w.controlFree) + sending
	return w.controlFree + w.Delay, true
}

func sendingTime(size int, rate uint64) time.Duration {
	return time.Duration(uint64(size) * 8 * uint64(time.Second) / rate)
}
