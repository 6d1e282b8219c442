package bfd

import (
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const ms = time.Millisecond

var fast = Timers{Transmit: 10 * ms, Receive: 10 * ms, Multiplier: 3}

// pair is two sessions on a link with no delay, in virtual time.
type pair struct {
	now  time.Duration
	ends [2]*Session
	// mute drops what an end sends.
	mute  [2]bool
	sent  [2][]time.Duration
	downs int
}

func session(discriminator uint32, timers Timers) *Session {
	return NewSession(discriminator, timers, rand.New(rand.NewPCG(uint64(discriminator), 0)))
}

func newPair(a, b Timers) *pair { return &pair{ends: [2]*Session{session(1, a), session(2, b)}} }

func (p *pair) run(span time.Duration) {
	for end := p.now + span; ; {
		next := max(p.now, min(p.ends[0].Deadline(), p.ends[1].Deadline()))
		if next > end {
			p.now = end
			return
		}
		p.now = next
		wasUp := p.up()
		for i, s := range p.ends {
			if packet, due := s.Advance(p.now); due && !p.mute[i] {
				p.sent[i] = append(p.sent[i], p.now)
				p.ends[1-i].Receive(p.now, packet)
			}
		}
		if wasUp && !p.up() {
			p.downs++
		}
	}
}

func (p *pair) up() bool { return p.ends[0].State() == Up && p.ends[1].State() == Up }

func TestStateMachineOfRFC5880(t *testing.T) {
	for local, want := range map[State][4]State{ // By the state received.
		AdminDown: {AdminDown, AdminDown, AdminDown, AdminDown},
		Down:      {Down, Init, Up, Down},
		Init:      {Down, Init, Up, Up},
		Up:        {Down, Down, Up, Up},
	} {
		for remote := range Up + 1 {
			s := session(1, fast)
			s.enter(local, NoDiagnostic)
			s.Receive(0, Packet{State: remote, MyDiscriminator: 2, Multiplier: 3})
			if s.State() != want[remote] {
				t.Errorf("%s receiving %s became %s", local, remote, s.State())
			}
		}
	}
}

func TestSilenceIsDetectedOnTime(t *testing.T) {
	p := newPair(fast, Timers{Transmit: 20 * ms, Receive: 10 * ms, Multiplier: 4})
	p.run(0)
	if !p.up() {
		t.Fatal("the handshake waited for a timer")
	}
	p.run(time.Second)
	p.mute[1] = true
	p.run(p.sent[1][len(p.sent[1])-1] + 80*ms - 1 - p.now)
	if !p.up() {
		t.Fatal("down before the detection time")
	}
	p.run(1)
	if a, b := p.ends[0], p.ends[1]; !a.Failed() || a.diagnostic != DetectionTimeout || b.State() == Up {
		t.Fatalf("states %s and %s, diagnostic %s", a.State(), b.State(), a.diagnostic)
	}
	p.sent[0] = nil
	p.run(10 * time.Second)
	if count := len(p.sent[0]); count > 14 {
		t.Errorf("%d packets in 10 s while down", count)
	}
	p.mute[1] = false
	if p.run(time.Second); !p.up() {
		t.Error("it did not come back")
	}
}

func TestIntervalsAreNegotiatedAndJittered(t *testing.T) {
	p := newPair(fast, Timers{Transmit: 10 * ms, Receive: 100 * ms, Multiplier: 1})
	p.run(time.Second)
	p.sent[0] = nil
	p.run(10 * time.Second)
	gaps := map[time.Duration]bool{}
	for i := 1; i < len(p.sent[0]); i++ {
		gap := p.sent[0][i] - p.sent[0][i-1]
		if gaps[gap] = true; gap < 75*ms || gap > 90*ms {
			t.Fatalf("a gap of %s", gap)
		}
	}
	if len(gaps) < 50 || p.downs > 0 {
		t.Errorf("%d different gaps, %d failures", len(gaps), p.downs)
	}
}

func TestAPlannedRestartIsNoFailure(t *testing.T) {
	p := newPair(fast, fast)
	p.run(time.Second)
	p.ends[1].Shutdown()
	p.run(0)
	p.mute[1] = true
	if p.run(time.Minute); p.ends[0].State() != Down || p.ends[0].Failed() {
		t.Fatalf("state %s, failed %t", p.ends[0].State(), p.ends[0].Failed())
	}
	p.ends[1], p.mute[1] = session(3, fast), false
	if p.run(0); !p.up() {
		t.Error("the successor did not come up at once")
	}
}

func TestAPeerCanAskForSilence(t *testing.T) {
	for _, p := range []Packet{{Flags: Demand | Final, RequiredMinRx: ms}, {Flags: Final}} {
		s := session(1, fast)
		s.enter(Up, NoDiagnostic)
		s.Advance(0)
		p.State, p.MyDiscriminator, p.Multiplier, p.DesiredMinTx = Up, 2, 3, time.Second
		s.Receive(0, p)
		if s.Deadline() != 3*time.Second {
			t.Errorf("after %+v the next deadline is %s", p, s.Deadline())
		}
	}
}

func TestTimerChangesNeverDropASession(t *testing.T) {
	timers := rapid.Custom(func(t *rapid.T) Timers {
		interval := rapid.SampledFrom([]time.Duration{5 * ms, 10 * ms, 300 * ms, 2 * time.Second})
		return Timers{interval.Draw(t, "tx"), interval.Draw(t, "rx"), rapid.Uint8Range(1, 5).Draw(t, "multiplier")}
	})
	rapid.Check(t, func(t *rapid.T) {
		p := newPair(timers.Draw(t, "a"), timers.Draw(t, "b"))
		for range 10 {
			p.run(time.Duration(rapid.IntRange(0, 500).Draw(t, "wait")) * ms)
			p.ends[rapid.IntRange(0, 1).Draw(t, "end")].SetTimers(timers.Draw(t, "next"))
		}
		p.run(10 * time.Second)
		a, b := p.ends[0], p.ends[1]
		want := time.Duration(b.wanted.Multiplier) * max(a.wanted.Receive, b.wanted.Transmit)
		if p.downs > 0 || !p.up() || a.DetectionTime() != want {
			t.Fatalf("%d failures, detection time %s, want %s", p.downs, a.DetectionTime(), want)
		}
	})
}
