package host

import "time"

// bucket limits a rate, after an initial burst.
type bucket struct {
	rate, burst float64
	spent       float64
	updated     time.Time
}

func (b *bucket) refill(now time.Time) {
	b.spent = max(0, b.spent-b.rate*now.Sub(b.updated).Seconds())
	b.updated = now
}

// allow spends one unit if there is one.
func (b *bucket) allow(now time.Time) bool {
	b.refill(now)
	if b.spent+1 > b.burst {
		return false
	}
	b.spent++
	return true
}

// spend always succeeds, and returns how long it takes to work off any debt.
func (b *bucket) spend(now time.Time, units int) time.Duration {
	b.refill(now)
	b.spent += float64(units)
	return time.Duration(max(0, b.spent-b.burst) / b.rate * float64(time.Second))
}
