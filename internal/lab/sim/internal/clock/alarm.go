package clock

import "time"

// Alarm is a timer that can be moved or stopped. Moving it later, which is the
// common case, adds nothing to the queue.
type Alarm struct {
	clock *Clock
	ring  func()
	// due is when the alarm rings, if armed.
	due   time.Duration
	armed bool
	// wake is the time of the queue entry that the alarm relies on, if queued.
	wake   time.Duration
	queued bool
}

// NewAlarm returns a stopped alarm.
func (c *Clock) NewAlarm(ring func()) *Alarm { return &Alarm{clock: c, ring: ring} }

// Set makes the alarm ring at a time, and at no other.
func (a *Alarm) Set(at time.Duration) {
	a.due, a.armed = max(at, a.clock.now), true
	if !a.queued || a.due < a.wake {
		a.wake, a.queued = a.due, true
		a.clock.Schedule(a.due, a)
	}
}

// Stop keeps the alarm from ringing.
func (a *Alarm) Stop() { a.armed = false }

// Due returns when the alarm will ring, and whether it will.
func (a *Alarm) Due() (time.Duration, bool) { return a.due, a.armed }

// Fire implements [Event].
func (a *Alarm) Fire() {
	if !a.queued || a.wake != a.clock.now {
		return
	}
	a.queued = false
	if !a.armed {
		return
	}
	if a.due > a.clock.now {
		a.Set(a.due)
		return
	}
	a.armed = false
	a.ring()
}
