package medium

import (
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/internal/clock"
)

// controlQueue is how many control frames may wait, as in a socket's buffer.
const controlQueue = 1000

// outgoing is the frame that a station is trying to send.
type outgoing struct {
	Frame
	attempts int
	// arrived keeps a retry from being delivered twice.
	arrived bool
}

// station contends for the channel: CSMA/CA with binary exponential back-off.
type station struct {
	*Channel
	id int

	control, data []Frame
	current       *outgoing
	// contending is set while current waits for its turn, slots from now.
	contending bool
	slots      int
	turn       *clock.Alarm

	// signals counts the transmissions that reach the station, its own too;
	// busy adds the acknowledgements that it keeps the channel clear for.
	signals, busy int
	// hearing is the transmission that is arriving undisturbed.
	hearing *transmission

	listening, powered bool
	acknowledging      int
	poweredAt, onTime  time.Duration
}

func (s *station) enqueue(frame Frame) {
	switch {
	case frame.Control && len(s.control) < controlQueue:
		s.control = append(s.control, frame)
	case !frame.Control && len(s.data) < s.radio.Queue:
		s.data = append(s.data, frame)
	default:
		s.world.Discarded(frame)
	}
	if s.current == nil {
		s.next()
	}
}

func (s *station) next() {
	s.current = nil
	for _, queue := range []*[]Frame{&s.control, &s.data} {
		if len(*queue) > 0 {
			s.current = &outgoing{Frame: (*queue)[0]}
			*queue = slices.Delete(*queue, 0, 1)
			s.contend()
			break
		}
	}
	s.updatePower()
}

func (s *station) purge(to int) {
	doomed := func(frame Frame) bool {
		if to != Broadcast && frame.To != to {
			return false
		}
		s.world.Discarded(frame)
		return true
	}
	s.control = slices.DeleteFunc(s.control, doomed)
	s.data = slices.DeleteFunc(s.data, doomed)
	if to != Broadcast || s.current == nil {
		return
	}
	if !s.current.arrived {
		s.world.Discarded(s.current.Frame)
	}
	s.contending = false
	s.turn.Stop()
	s.next()
}

func (s *station) contend() {
	if s.radio.Ideal {
		s.turn.Set(s.clock.Now())
		return
	}
	window := min(s.radio.MinWindow<<min(s.current.attempts, 16), s.radio.MaxWindow)
	s.contending, s.slots = true, s.random.IntN(window)
	if s.busy == 0 {
		s.countDown()
	}
}

// countDown starts with two idle slots, which let an acknowledgement go first.
func (s *station) countDown() {
	s.turn.Set(s.clock.Now() + s.radio.Gap + time.Duration(2+s.slots)*s.radio.Slot)
}

func (s *station) hold() {
	s.busy++
	due, counting := s.turn.Due()
	if !s.contending || !counting {
		return
	}
	// A station whose turn is in this very slot cannot tell in time.
	if left := int((due - s.clock.Now()) / s.radio.Slot); left > 0 {
		s.slots = min(s.slots, left)
		s.turn.Stop()
	}
}

func (s *station) release() {
	s.busy--
	if _, counting := s.turn.Due(); s.busy == 0 && s.contending && !counting {
		s.countDown()
	}
}

func (s *station) updatePower() {
	powered := s.listening || s.current != nil || s.acknowledging > 0
	switch {
	case powered && !s.powered:
		s.poweredAt = s.clock.Now()
	case !powered && s.powered:
		s.onTime += s.clock.Now() - s.poweredAt
		s.hearing = nil
	}
	s.powered = powered
}

func (s *station) transmit() {
	sending := s.current
	s.contending = false
	sending.attempts++
	s.Transmissions++
	airtime := s.radio.Preamble + sendingTime(sending.Size+s.radio.Header, s.radio.Rate)
	s.radiate(airtime, func(t *transmission) { s.sent(sending, t) })
}

// sent delivers a frame whose last bit has left.
func (s *station) sent(frame *outgoing, t *transmission) {
	receivers := t.end(frame.To)
	if s.current != frame {
		t.release()
		return
	}
	if frame.To == Broadcast {
		t.release()
		s.next()
		for _, receiver := range receivers {
			s.world.Receive(receiver, frame.Frame)
		}
		return
	}
	s.awaitAcknowledgement(frame, t, slices.Contains(receivers, frame.To))
	for _, receiver := range receivers {
		switch {
		case receiver == frame.To && !frame.arrived:
			frame.arrived = true
			s.world.Receive(receiver, frame.Frame)
		case receiver != frame.To && s.radio.Overhear && frame.attempts == 1:
			s.world.Receive(receiver, frame.Frame)
		}
	}
}

// acknowledgementSize is in bytes.
const acknowledgementSize = 14

// awaitAcknowledgement keeps those who heard the frame quiet until its
// acknowledgement has passed, or would have.
func (s *station) awaitAcknowledgement(frame *outgoing, t *transmission, received bool) {
	airtime := s.radio.Preamble + sendingTime(min(acknowledgementSize, s.radio.Header), s.radio.Rate)
	if !received {
		s.clock.After(s.radio.Gap+airtime, func() {
			t.release()
			s.conclude(frame, false)
		})
		return
	}
	receiver := s.stations[frame.To]
	receiver.acknowledging++
	s.clock.After(s.radio.Gap, func() {
		receiver.radiate(airtime, func(reply *transmission) {
			acknowledged := slices.Contains(reply.end(s.id), s.id)
			reply.release()
			t.release()
			receiver.acknowledging--
			receiver.updatePower()
			s.conclude(frame, acknowledged)
		})
	})
}

func (s *station) conclude(frame *outgoing, acknowledged bool) {
	switch {
	case s.current != frame:
	case acknowledged:
		s.next()
	case frame.attempts < s.radio.Attempts:
		s.Retries++
		s.contend()
	default:
		s.Failures++
		s.world.Failed(frame.Frame, frame.arrived)
		if s.current == frame {
			s.next()
		}
	}
}
