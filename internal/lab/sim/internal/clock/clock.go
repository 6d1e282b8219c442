// Package clock is virtual time: a queue of events that run in order of time,
// and in order of scheduling when their times are equal.
package clock

import "time"

// Event is something that happens at a point in virtual time.
type Event interface{ Fire() }

// Func makes an [Event] of a function.
type Func func()

// Fire calls the function.
func (f Func) Fire() { f() }

type entry struct {
	at    time.Duration
	order uint64
	event Event
}

func (e *entry) before(other *entry) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// fanout is the heap's. Four children halve its depth and lie close in memory.
const fanout = 4

// Clock holds the time and what is yet to happen. Its zero value is ready.
type Clock struct {
	now       time.Duration
	scheduled uint64
	heap      []entry
}

// Now returns the present time.
func (c *Clock) Now() time.Duration { return c.now }

// After calls a function once a delay has passed.
func (c *Clock) After(delay time.Duration, call func()) { c.Schedule(c.now+delay, Func(call)) }

// Schedule adds an event. A time in the past means now.
func (c *Clock) Schedule(at time.Duration, event Event) {
	c.scheduled++
	added := entry{at: max(at, c.now), order: c.scheduled, event: event}
	c.heap = append(c.heap, added)
	hole := len(c.heap) - 1
	for hole > 0 {
		parent := (hole - 1) / fanout
		if !added.before(&c.heap[parent]) {
			break
		}
		c.heap[hole] = c.heap[parent]
		hole = parent
	}
	c.heap[hole] = added
}

// Step runs the next event that is due by limit. If there is none, it moves
// the time to limit and returns false.
func (c *Clock) Step(limit time.Duration) bool {
	if len(c.heap) == 0 || c.heap[0].at > limit {
		c.now = max(c.now, limit)
		return false
	}
	next := c.heap[0]
	c.removeFirst()
	c.now = next.at
	next.event.Fire()
	return true
}

func (c *Clock) removeFirst() {
	size := len(c.heap) - 1
	moved := c.heap[size]
	c.heap[size] = entry{}
	c.heap = c.heap[:size]
	if size == 0 {
		return
	}
	hole := 0
	for first := 1; first < size; first = hole*fanout + 1 {
		least := first
		for child := first + 1; child < min(first+fanout, size); child++ {
			if c.heap[child].before(&c.heap[least]) {
				least = child
			}
		}
		if !c.heap[least].before(&moved) {
			break
		}
		c.heap[hole] = c.heap[least]
		hole = least
	}
	c.heap[hole] = moved
}
