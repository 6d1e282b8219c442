// Package alarm runs many callbacks off one timer of the core.
package alarm

import (
	"container/heap"
	"math/rand/v2"
	"time"
)

// Clock holds the time, the pending alarms and the randomness that spreads them.
type Clock struct {
	// Now is set by the owner before each event.
	Now time.Duration
	// Random is the instance's only source of chance.
	Random  *rand.Rand
	pending queue
	serial  uint64
}

// Alarm is a callback that can be set, moved and stopped.
type Alarm struct {
	clock  *Clock
	ring   func()
	at     time.Duration
	serial uint64
	// index is the place in the queue, or -1.
	index int
}

// New returns an alarm that is not set.
func (c *Clock) New(ring func()) *Alarm { return &Alarm{clock: c, ring: ring, index: -1} }

// After calls ring once, after a delay.
func (c *Clock) After(delay time.Duration, ring func()) { c.New(ring).After(delay) }

// Since is the time that has passed since a moment.
func (c *Clock) Since(moment time.Duration) time.Duration { return c.Now - moment }

// Jitter returns a random duration from 0 to limit.
func (c *Clock) Jitter(limit time.Duration) time.Duration {
	return time.Duration(c.Random.Int64N(int64(limit) + 1))
}

// Run rings every alarm that is due: by time, and then in the order set.
func (c *Clock) Run() {
	for len(c.pending) > 0 && c.pending[0].at <= c.Now {
		heap.Pop(&c.pending).(*Alarm).ring()
	}
}

// Next returns when the earliest alarm is due.
func (c *Clock) Next() (at time.Duration, ok bool) {
	if len(c.pending) == 0 {
		return 0, false
	}
	return c.pending[0].at, true
}

// At sets or moves the alarm.
func (a *Alarm) At(moment time.Duration) {
	a.Stop()
	a.clock.serial++
	a.at, a.serial = moment, a.clock.serial
	heap.Push(&a.clock.pending, a)
}

// After sets or moves the alarm, relative to now.
func (a *Alarm) After(delay time.Duration) { a.At(a.clock.Now + delay) }

// Within is [Alarm.After], unless the alarm would ring sooner anyway.
func (a *Alarm) Within(delay time.Duration) {
	if !a.Pending() || a.clock.Now+delay < a.at {
		a.After(delay)
	}
}

// Pending reports whether the alarm is set.
func (a *Alarm) Pending() bool { return a.index >= 0 }

// Stop unsets the alarm.
func (a *Alarm) Stop() {
	if a.Pending() {
		heap.Remove(&a.clock.pending, a.index)
	}
}

type queue []*Alarm

func (q queue) Len() int { return len(q) }

func (q queue) Less(i, j int) bool {
	if q[i].at != q[j].at {
		return q[i].at < q[j].at
	}
	return q[i].serial < q[j].serial
}

func (q queue) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *queue) Push(item any) {
	alarm := item.(*Alarm)
	alarm.index = len(*q)
	*q = append(*q, alarm)
}

func (q *queue) Pop() any {
	last := len(*q) - 1
	alarm := (*q)[last]
	(*q)[last], alarm.index = nil, -1
	*q = (*q)[:last]
	return alarm
}
