package auth

import (
	"math"
	"time"
)

// windowSize is how far packets may be reordered, and how many a sender can
// vouch for.
const windowSize = 64

// channel is a port on an interface. Each has its own index, so that a packet
// from one link is worthless on another.
type channel struct {
	index uint32
	port  uint16
}

// stream numbers the packets that this node sends on a channel.
type stream struct {
	index   uint64
	counter uint32
	sentAt  [windowSize]time.Time
}

func (a *Authenticator) stream(p Packet) *stream {
	c := channel{p.Interface, p.Port}
	if s := a.streams[c]; s == nil || s.counter == math.MaxUint32 {
		a.streams[c] = &stream{index: random()}
	}
	return a.streams[c]
}

func (s *stream) next(now time.Time) (index uint64, counter uint32) {
	s.counter++
	s.sentAt[s.counter%windowSize] = now
	return s.index, s.counter
}

// lastBefore returns a counter that no packet sent before a moment exceeds.
func (s *stream) lastBefore(moment time.Time) uint32 {
	counter := s.counter
	for counter > 0 && s.counter-counter < windowSize && s.sentAt[counter%windowSize].After(moment) {
		counter--
	}
	return counter
}

// window remembers which counters were seen.
type window struct {
	highest uint32
	// seen has bit n set for the counter highest-n.
	seen uint64
}

// windowAfter returns a window that refuses a counter and all before it.
func windowAfter(counter uint32) window { return window{counter, math.MaxUint64} }

// admit reports whether a counter is new, and remembers it.
func (w *window) admit(counter uint32) bool {
	if counter > w.highest {
		w.seen = w.seen<<(counter-w.highest) | 1
		w.highest = counter
		return true
	}
	age := w.highest - counter
	if age >= windowSize || w.seen&(1<<age) != 0 {
		return false
	}
	w.seen |= 1 << age
	return true
}
