package medium

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/internal/clock"
)

// world is three stations, of which 1 is in the middle.
type world struct {
	*Channel
	hearers           [3][]Hearer
	received          [3][]any
	failed, discarded int
}

func newWorld(radio Radio, links ...[2]int) *world {
	w := &world{}
	for _, link := range links {
		w.hearers[link[0]] = append(w.hearers[link[0]], Hearer{Station: link[1], Quality: 1})
		w.hearers[link[1]] = append(w.hearers[link[1]], Hearer{Station: link[0], Quality: 1})
	}
	w.Channel = NewChannel(radio, 3, &clock.Clock{}, rand.New(rand.NewPCG(1, 2)), w)
	return w
}

func hidden(radio Radio) *world { return newWorld(radio, [2]int{0, 1}, [2]int{1, 2}) }

func (w *world) Hearers(station int) []Hearer { return w.hearers[station] }
func (w *world) Failed(Frame, bool)           { w.failed++ }
func (w *world) Discarded(Frame)              { w.discarded++ }

func (w *world) Receive(station int, frame Frame) {
	w.received[station] = append(w.received[station], frame.Body)
}

func (w *world) run(span time.Duration) {
	for limit := w.clock.Now() + span; w.clock.Step(limit); {
		continue
	}
}

// contest has both outer stations send at the same moment, many times, and
// returns the share of frames that the middle one gets.
func (w *world) contest(to, size int) float64 {
	const rounds = 1000
	for range rounds {
		w.Send(Frame{From: 0, To: to, Size: size})
		w.Send(Frame{From: 2, To: to, Size: size})
		w.run(time.Second)
	}
	return float64(len(w.received[1])) / (2 * rounds)
}

func TestCarrierSenseLeavesOnlyEqualBackOffsToCollide(t *testing.T) {
	got := newWorld(Radio{}, [2]int{0, 1}, [2]int{1, 2}, [2]int{0, 2}).contest(Broadcast, 500)
	if want := 1 - 1.0/32; math.Abs(got-want) > 0.02 {
		t.Errorf("%.3f arrived, want about %.3f", got, want)
	}
}

func TestHiddenTerminalsCollide(t *testing.T) {
	w := hidden(Radio{})
	if got := w.contest(Broadcast, 500); got != 0 || w.Collisions != 2000 {
		t.Errorf("%.3f arrived, with %d collisions", got, w.Collisions)
	}
	if got := hidden(Radio{Ideal: true}).contest(Broadcast, 500); got != 1 {
		t.Errorf("%.3f arrived on an ideal channel", got)
	}
}

func TestRetriesOvercomeHiddenTerminals(t *testing.T) {
	w := hidden(Radio{})
	if got := w.contest(1, 500); got < 0.9 || got > 1 || w.Retries == 0 {
		t.Errorf("%.3f arrived after %d retries", got, w.Retries)
	}
}

func TestSaturatedSenderMatchesTheTiming(t *testing.T) {
	const frames, size = 1000, 1000
	w := hidden(Radio{Queue: frames})
	for range frames {
		w.Send(Frame{From: 0, To: 1, Size: size})
	}
	w.run(2 * time.Second)
	// Gap and two slots, mean back-off, frame, gap, acknowledgement.
	const microseconds = 50 + 15.5*20 + 192 + (size+28)*4 + 10 + 192 + 14*4
	if got, want := float64(len(w.received[1])), 2e6/microseconds; math.Abs(got-want) > 0.01*want {
		t.Errorf("%.0f frames arrived, want about %.0f", got, want)
	}
}

func TestUnicastFailsAfterItsAttempts(t *testing.T) {
	w := hidden(Radio{})
	w.Send(Frame{From: 0, To: 2, Size: 100})
	w.run(time.Second)
	if w.failed != 1 || w.Transmissions != 7 || len(w.received[1])+len(w.received[2]) != 0 {
		t.Errorf("%d failures after %d transmissions, and %v arrived", w.failed, w.Transmissions, w.received)
	}
}

func TestLostAcknowledgementsMakeNoDuplicates(t *testing.T) {
	w := hidden(Radio{})
	w.hearers[1] = nil
	w.Send(Frame{From: 0, To: 1, Size: 100})
	w.run(time.Second)
	if w.failed != 1 || len(w.received[1]) != 1 {
		t.Errorf("%d failures and %d arrivals, want one of each", w.failed, len(w.received[1]))
	}
}

func TestQualityIsTheShareDecoded(t *testing.T) {
	w := hidden(Radio{Ideal: true})
	w.hearers[0][0].Quality, w.hearers[2][0].Quality = 0.6, 0
	if got := w.contest(Broadcast, 100); math.Abs(got-0.3) > 0.03 {
		t.Errorf("%.3f arrived, want about 0.3", got)
	}
}

func TestOverhearing(t *testing.T) {
	for want, overhear := range []bool{false, true} {
		w := hidden(Radio{Overhear: overhear})
		w.Send(Frame{From: 1, To: 0, Size: 100})
		w.run(time.Second)
		if len(w.received[0]) != 1 || len(w.received[2]) != want {
			t.Errorf("with overhearing %t, %v arrived", overhear, w.received)
		}
	}
}

func TestControlGoesFirstAndDataOverflows(t *testing.T) {
	w := hidden(Radio{Queue: 1})
	for _, body := range []string{"first", "second", "too many", "control"} {
		w.Send(Frame{From: 0, To: 1, Size: 100, Body: body, Control: body == "control"})
	}
	w.run(time.Second)
	if !slices.Equal(w.received[1], []any{"first", "control", "second"}) || w.discarded != 1 {
		t.Errorf("%v arrived, and %d were discarded", w.received[1], w.discarded)
	}
}

func TestSleeperHearsNothingAndWakesOnlyToSend(t *testing.T) {
	w := hidden(Radio{Ideal: true})
	w.run(time.Second)
	w.Listen(0, false)
	w.Send(Frame{From: 1, To: Broadcast, Size: 100})
	w.run(time.Second)
	w.Send(Frame{From: 0, To: Broadcast, Size: 222})
	w.run(time.Second)
	want := time.Second + (192+250*4)*time.Microsecond
	if len(w.received[0]) != 0 || len(w.received[1]) != 1 || w.OnTime(0) != want || w.OnTime(1) != 3*time.Second {
		t.Errorf("%v arrived; on for %v and %v", w.received, w.OnTime(0), w.OnTime(1))
	}
}

func TestWireQueuesDataAndLetsControlPass(t *testing.T) {
	wire := Wire{Rate: 1_000_000, Delay: 5 * time.Millisecond}
	const size, sending = 1250, 10 * time.Millisecond
	for i := range time.Duration(11) {
		if arrival, _ := wire.Send(0, size, false); arrival != (i+1)*sending+wire.Delay {
			t.Fatalf("frame %d arrives at %v", i, arrival)
		}
	}
	if _, queued := wire.Send(0, size, false); queued {
		t.Error("a full queue took more data")
	}
	if arrival, _ := wire.Send(0, size, true); arrival != sending+wire.Delay {
		t.Errorf("a control frame arrives at %v", arrival)
	}
}
