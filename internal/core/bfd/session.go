package bfd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

const (
	// slowInterval is the least between packets while not up (RFC 5880 6.8.3).
	slowInterval = time.Second
	minInterval  = time.Millisecond
	maxInterval  = math.MaxUint32 * time.Microsecond
	// Never is the deadline of a session that waits for nothing.
	Never = time.Duration(math.MaxInt64)
)

// Timers are a session's configuration.
type Timers struct {
	// Transmit and Receive are the shortest intervals that this node wants.
	Transmit, Receive time.Duration
	// Multiplier is how many of our packets the peer may miss.
	Multiplier uint8
}

// Validate says what is wrong with the timers, if anything.
func (t Timers) Validate() error {
	if min(t.Transmit, t.Receive) < minInterval || max(t.Transmit, t.Receive) > maxInterval || t.Multiplier == 0 {
		return fmt.Errorf("BFD at %d x %s, receiving at %s: intervals are from %s to %s, and the multiplier is at least 1",
			t.Multiplier, t.Transmit, t.Receive, minInterval, maxInterval.Truncate(time.Minute))
	}
	return nil
}

// Session is one end of a session. After any call, the driver calls
// [Session.Advance], and again at [Session.Deadline]. Times are monotonic.
type Session struct {
	random        *rand.Rand
	discriminator uint32
	state         State
	diagnostic    Diagnostic
	// remote is the peer's last packet.
	remote Packet

	// A change goes from wanted to advertised when no poll is running, and to
	// agreed when the peer has answered the poll.
	wanted, advertised, agreed Timers
	polling                    bool

	finalOwed, changed  bool
	lastSent, lastHeard time.Duration
	// jitter is the share of the interval to wait after the last packet.
	jitter float64
}

// NewSession returns a session that is down and about to send.
func NewSession(discriminator uint32, timers Timers, random *rand.Rand) *Session {
	s := &Session{random: random, discriminator: discriminator, wanted: timers}
	s.remote = Packet{State: Down, RequiredMinRx: time.Microsecond}
	s.enter(Down, NoDiagnostic)
	return s
}

// State returns the local state.
func (s *Session) State() State { return s.state }

// Failed reports whether a session that has just left Up did so because the
// path failed, and not at either end's wish (RFC 5882 3.2).
func (s *Session) Failed() bool { return s.state == Down && s.remote.State != AdminDown }

// SetTimers changes the timers without disturbing the session.
func (s *Session) SetTimers(timers Timers) {
	s.wanted = timers
	s.advertise()
}

// Shutdown takes the session down for good, and tells the peer that nothing failed.
func (s *Session) Shutdown() { s.enter(AdminDown, AdministrativelyDown) }

func (s *Session) enter(state State, diagnostic Diagnostic) {
	s.state, s.diagnostic, s.changed = state, diagnostic, true
	s.advertise()
}

// advertise follows RFC 5880 6.8.3.
func (s *Session) advertise() {
	if s.state != Up {
		s.advertised = s.wanted
		s.advertised.Transmit = max(s.wanted.Transmit, slowInterval)
		s.agreed, s.polling = s.advertised, false
	} else if !s.polling && s.advertised != s.wanted {
		s.advertised, s.polling = s.wanted, true
	}
}

// Receive takes a packet that was meant for this session (RFC 5880 6.8.6).
func (s *Session) Receive(now time.Duration, p Packet) {
	s.remote, s.lastHeard = p, now
	if s.polling && p.Flags&Final != 0 {
		s.agreed, s.polling = s.advertised, false
		s.advertise()
	}
	switch {
	case s.state == AdminDown:
		return
	case p.State == AdminDown && s.state != Down, p.State == Down && s.state == Up:
		s.enter(Down, NeighborSignaledDown)
	case p.State == Down && s.state == Down:
		s.enter(Init, s.diagnostic)
	case p.State == Init && s.state != Up, p.State == Up && s.state == Init:
		s.enter(Up, NoDiagnostic)
	}
	s.finalOwed = s.finalOwed || p.Flags&Poll != 0
}

// Advance runs the timers, and returns a packet if one is due.
func (s *Session) Advance(now time.Duration) (Packet, bool) {
	if now >= s.expiry() {
		s.remote.MyDiscriminator = 0
		if s.state == Init || s.state == Up {
			s.enter(Down, DetectionTimeout)
		}
	}
	if now < s.nextTransmission() {
		return Packet{}, false
	}
	p := Packet{
		Diagnostic: s.diagnostic, State: s.state, Multiplier: s.advertised.Multiplier,
		MyDiscriminator: s.discriminator, YourDiscriminator: s.remote.MyDiscriminator,
		DesiredMinTx: s.advertised.Transmit, RequiredMinRx: s.advertised.Receive,
	}
	if s.finalOwed {
		p.Flags = Final
	} else if s.polling {
		p.Flags = Poll
	}
	s.finalOwed, s.changed, s.lastSent = false, false, now
	// RFC 5880 6.8.7 allows up to 100% with a multiplier above 1. Stopping at
	// 90% always leaves room for a late wake-up.
	s.jitter = 0.75 + 0.15*s.random.Float64()
	return p, true
}

// Deadline returns when [Session.Advance] next has work to do.
func (s *Session) Deadline() time.Duration { return min(s.expiry(), s.nextTransmission()) }

// TransmitInterval is the negotiated time between our packets. A longer one
// takes effect only when the peer has agreed.
func (s *Session) TransmitInterval() time.Duration {
	return max(min(s.advertised.Transmit, s.agreed.Transmit), s.remote.RequiredMinRx)
}

// DetectionTime is how long the peer may be silent (RFC 5880 6.8.4). A shorter
// one takes effect only when the peer has agreed.
func (s *Session) DetectionTime() time.Duration {
	return time.Duration(s.remote.Multiplier) * max(s.advertised.Receive, s.agreed.Receive, s.remote.DesiredMinTx)
}

func (s *Session) expiry() time.Duration {
	if s.remote.MyDiscriminator == 0 {
		return Never
	}
	return s.lastHeard + s.DetectionTime()
}

// periodic reports whether the peer wants packets at an interval.
func (s *Session) periodic() bool {
	if s.remote.RequiredMinRx == 0 && s.remote.MyDiscriminator != 0 {
		return false
	}
	remoteDemand := s.remote.Flags&Demand != 0 && s.state == Up && s.remote.State == Up
	return !remoteDemand || s.polling
}

// nextTransmission follows RFC 5880 6.8.7.
func (s *Session) nextTransmission() time.Duration {
	switch {
	case s.finalOwed || s.changed:
		return s.lastSent
	case !s.periodic():
		return Never
	default:
		return s.lastSent + time.Duration(s.jitter*float64(s.TransmitInterval()))
	}
}
