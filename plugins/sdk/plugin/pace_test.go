package plugin

import (
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

func TestCeaselessNewsSlowsToRoutineAndALullRestoresIt(t *testing.T) {
	var p pace
	var pauses []int64
	now := time.Now()
	for range 7 {
		p.reported(now, 0, 0)
		pause := p.wait(now, false)
		pauses, now = append(pauses, pause.Milliseconds()), now.Add(pause)
	}
	if want := []int64{50, 100, 200, 400, 800, 1000, 1000}; !slices.Equal(pauses, want) {
		t.Errorf("pauses of %v ms, want %v", pauses, want)
	}
	p.reported(now, 0, 0)
	now = now.Add(2 * routineGap)
	if wait := p.wait(now, false); wait > 0 {
		t.Errorf("news after a lull waits %v", wait)
	}
	p.reported(now, 10*time.Millisecond, 10*time.Millisecond)
	if news, routine := p.wait(now, false), p.wait(now, true); news != 390*time.Millisecond || routine != 1990*time.Millisecond {
		t.Errorf("after a costly report, news waits %v and routine %v", news, routine)
	}
	if p.reported(now, 0, time.Minute); p.wait(now, true) != overloadGap {
		t.Errorf("on a busy machine, routine waits %v", p.wait(now, true))
	}
}

func TestOnlyPacketsAndTimersAreRoutine(t *testing.T) {
	chatter := sdk.Effects{sdk.Send{}, sdk.SetTimer{}}
	if !isRoutine(sdk.Packet{}, chatter) {
		t.Error("an answered packet is news")
	}
	if isRoutine(sdk.Packet{}, append(chatter, sdk.SetPath{})) || isRoutine(sdk.NeighborLost{}, nil) {
		t.Error("a new path or a lost neighbour is routine")
	}
}
