// Package pulse lets periodic chores share their wake-ups, which cost an idle
// process more than the chores do.
package pulse

import "time"

var epoch = time.Now()

// Next fires at the next multiple of period on a clock that the process shares.
func Next(period time.Duration) <-chan time.Time {
	return time.After(period - time.Since(epoch)%period)
}
