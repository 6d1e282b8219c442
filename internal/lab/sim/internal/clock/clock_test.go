package clock

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func runUntil(c *Clock, limit time.Duration) {
	for c.Step(limit) {
		continue
	}
}

func TestEventsRunAsAStableSortOrdersThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		times := rapid.SliceOfN(rapid.IntRange(0, 20), 0, 200).Draw(t, "times")
		var c Clock
		var got, want []int
		for i, at := range times {
			want = append(want, i)
			c.After(time.Duration(at), func() { got = append(got, i) })
		}
		slices.SortStableFunc(want, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
		runUntil(&c, 30)
		if !slices.Equal(got, want) || c.Now() != 30 {
			t.Fatalf("ran %v until %v, want %v", got, c.Now(), want)
		}
	})
}

func TestAlarmRingsOnlyAtItsLatestTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const stopped = -1
		var c Clock
		var got, want []time.Duration
		alarm, due := c.NewAlarm(func() { got = append(got, c.Now()) }), time.Duration(stopped)
		delay := rapid.Map(rapid.IntRange(0, 10), func(n int) time.Duration { return time.Duration(n) })
		t.Repeat(map[string]func(*rapid.T){
			"set": func(t *rapid.T) {
				due = c.Now() + delay.Draw(t, "delay")
				alarm.Set(due)
			},
			"stop": func(*rapid.T) {
				due = stopped
				alarm.Stop()
			},
			"run": func(t *rapid.T) {
				runUntil(&c, c.Now()+delay.Draw(t, "span"))
				if due != stopped && due <= c.Now() {
					want, due = append(want, due), stopped
				}
				if !slices.Equal(got, want) {
					t.Fatalf("rang at %v, want %v", got, want)
				}
			},
		})
	})
}
