package plugin

import (
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// The pause after a report is at least a gap, and at least a multiple of the
// report's cost. News may take 2.5% of the time, and routine 0.5%.
const (
	newsGap, newsRest       = 50 * time.Millisecond, 39
	routineGap, routineRest = time.Second, 199
	// overloadGap bounds the pause that a wait for the processor can bring about.
	overloadGap = 15 * time.Second
)

// pace spaces reports. While news keeps coming, its pause doubles up to that of
// routine, which leaves the processor to a network that is converging.
type pace struct {
	last          time.Time
	news, routine time.Duration
	// pressed says that news came during the pause.
	pressed bool
}

// wait returns what is left of the pause, which may be negative.
func (p *pace) wait(now time.Time, routine bool) time.Duration {
	if routine {
		return p.last.Add(p.routine).Sub(now)
	}
	left := p.last.Add(p.news).Sub(now)
	p.pressed = p.pressed || left > 0
	return left
}

// reported notes a report that cost so much processor time, and took so long.
func (p *pace) reported(now time.Time, cost, elapsed time.Duration) {
	news := max(newsGap, newsRest*cost)
	routine := max(routineGap, routineRest*cost, min(newsRest*elapsed, overloadGap))
	if p.pressed {
		news = min(max(news, 2*p.news), routine)
	}
	*p = pace{last: now, news: news, routine: routine}
}

// isRoutine reports whether an event was of the kind that never ceases, and led
// only to packets and timers.
func isRoutine(event sdk.Event, effects sdk.Effects) bool {
	switch event.(type) {
	case sdk.Packet, sdk.Timer, sdk.PathInUse:
	default:
		return false
	}
	for _, effect := range effects {
		switch effect.(type) {
		case sdk.Send, sdk.SetTimer, sdk.CancelTimer:
		default:
			return false
		}
	}
	return true
}
