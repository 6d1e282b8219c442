package host

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

func TestOnlyPacketsAreDroppedForASlowPlugin(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	const others = 100
	packets, payload := 0, make([]byte, 1000)
	r.eventually("a drop", func() bool {
		r.order("sleep", int(200*time.Millisecond))
		for range 3 * maxQueuedPackets {
			r.instance.Send(0, sdk.Packet{Payload: payload})
			packets++
		}
		full := r.instance.Status().DroppedEvents > 0
		for n := 0; full && n < others; n++ {
			r.instance.Send(0, sdk.DomainRoute{})
		}
		r.answer()
		return full
	})
	dropped := int(r.instance.Status().DroppedEvents)
	arrived, _ := strconv.Atoi(r.ask("counted", 0))
	if arrived+dropped != packets+others {
		t.Errorf("of %d packets and %d others, %d arrived and %d were dropped", packets, others, arrived, dropped)
	}
}

func TestOverflowOfOtherEventsRestartsThePlugin(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.ask("nothing", 0)
	r.instance.mu.Lock()
	q := r.instance.queue
	r.instance.mu.Unlock()
	q.mu.Lock()
	q.events = make([]timedEvent, maxQueuedEvents, maxQueuedEvents+1)
	for n := range q.events {
		q.events[n].event = sdk.Drain{}
	}
	q.add(0, sdk.Drain{})
	q.mu.Unlock()
	r.wantError(next[Exited](r).Err, "events behind")
	r.started()
}

func TestInvalidEffectsAreRefusedAndCounted(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	r.order("invalid", 0)
	_, passed := r.answer()
	if status := r.instance.Status(); len(passed) > 0 || status.InvalidEffects != 1 || !strings.Contains(status.LastError, "sdk.Save") {
		t.Errorf("passed %d; status %+v", len(passed), status)
	}
	if r.logged("invalid effect") != 1 {
		t.Error("the invalid effect was not logged")
	}
}

func TestLogFloodIsLimited(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	const lines = 10 * logBurst
	r.ask("log", lines)
	logged, dropped := r.logged("msg=again"), int(r.instance.Status().DroppedEffects)
	if logged < logBurst || dropped == 0 || logged+dropped != lines || r.logged("flooding") == 0 {
		t.Errorf("%d logged, %d dropped", logged, dropped)
	}
}

func TestFloodsAreLimitedAndReported(t *testing.T) {
	r := newRig(t)
	i := &Instance{host: r.Host, logs: r.entry("flood").logs}
	sends := &contract.Result{}
	for range 100 {
		sends.Effects = append(sends.Effects, &contract.Effect{Kind: &contract.Effect_Send{Send: &contract.Send{}}})
	}
	notices := make(chan Notice, 1)
	i.notices = notices
	in := newIntake(i)
	in.packets, in.work = bucket{rate: 1, burst: 30}, bucket{rate: 1000, burst: 10}

	began := time.Now()
	r.must(in.take(t.Context(), &contract.Output{Results: []*contract.Result{sends}}))
	passed, status := len((<-notices).Body.(Effects).Effects), i.Status()
	if passed != 30 || status.DroppedEffects != 70 || status.Throttled != 1 || time.Since(began) < 100*time.Millisecond {
		t.Errorf("%d passed in %v; status %+v", passed, time.Since(began), status)
	}
	in.gathered = workBurst
	if err := in.take(t.Context(), &contract.Output{More: true}); !errors.Is(err, errEndless) {
		t.Errorf("an endless answer gave %v", err)
	}
}
