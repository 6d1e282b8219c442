package power

import (
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// maxSlots bounds the reservations that a device holds.
const maxSlots = 64

// slotLength divides the inactive duration of SES into reservation slots.
const slotLength = 20 * wire.TimeUnit

// slot is a reservation: a frame will pass between this device and a neighbour.
type slot struct {
	number uint8
	start  time.Duration
	// to is the receiver if this device is to send, and else zero.
	to        wire.Extended
	confirmed bool
}

// book reserves a slot of the present wake-up interval, if there is one.
func (g *Gate) book(number int, hop Hop) bool {
	s := &g.ses
	offset := s.grid.Awake() + time.Duration(number)*slotLength
	if number > math.MaxUint8 || offset+slotLength > s.grid.Interval() {
		return false
	}
	if len(s.slots) >= maxSlots {
		g.Overflows++
		return false
	}
	s.slots = append(s.slots, slot{
		number: uint8(number), start: s.intervalStart(g.clock.Now) + offset,
		to: hop.Neighbor, confirmed: hop.Neighbor == 0,
	})
	return true
}

// runSlots wakes the device for each slot in which it is to receive.
func (g *Gate) runSlots(p *plan) {
	s := &g.ses
	s.slots = slices.DeleteFunc(s.slots, func(booked slot) bool { return booked.start+slotLength <= p.now })
	for _, booked := range s.slots {
		if booked.to == 0 {
			p.awake(booked.start-g.slack(), booked.start+slotLength+g.mac.Airtime())
		}
	}
}

// admitSES lets a frame go in the active duration. Data with further to go
// reserves a chain of slots instead, and so crosses many hops in one interval.
// If that fails it goes like any other frame.
func (g *Gate) admitSES(f *frame, p *plan) bool {
	s := &g.ses
	booked := false
	for _, held := range s.slots {
		if f.To == 0 || held.to != f.To || !held.confirmed {
			continue
		}
		if p.now >= held.start+leastGuard && p.now <= held.start+slotLength/2 {
			s.SlotTransmissions++
			return true
		}
		booked = booked || p.now < held.start+leastGuard
		p.at(held.start + leastGuard)
	}
	if !g.open(p) {
		return false
	}
	switch {
	case f.route == nil || f.attempts > 0 || !s.following:
		return true
	case booked:
		return false
	case f.confirmBy == 0 && g.reserve(wire.Everyone, *f.route, 0):
		f.confirmBy = p.now + g.mac.Exchange()
	}
	p.at(f.confirmBy)
	return p.now >= f.confirmBy
}

func (g *Gate) reserve(previous wire.Address, hop Hop, number int) bool {
	if !g.book(number, hop) {
		return false
	}
	g.signal(wire.Everyone, &wire.ReservationRequest{Previous: previous, Next: hop.Next, End: hop.End, Slot: uint8(number)})
	return true
}

// onReservationRequest extends a chain by one hop. The device before overhears
// that as its confirmation; only the last device of a chain replies.
func (g *Gate) onReservationRequest(from wire.Extended, source wire.Address, request *wire.ReservationRequest) {
	if !g.ses.gridded || !g.addressed() {
		return
	}
	switch g.device.Address() {
	case request.Previous:
		g.confirmSlot(from, request.Slot-1)
	case request.Next:
		if !g.book(int(request.Slot), Hop{}) {
			return
		}
		hop, onward := g.device.NextHop(request.End)
		if !onward || !g.timeLeft() || !g.reserve(source, hop, int(request.Slot)+1) {
			g.answer(from, source, &wire.ReservationReply{Slot: request.Slot})
		}
	}
}

func (g *Gate) confirmSlot(from wire.Extended, number uint8) {
	for i, held := range g.ses.slots {
		if held.to == from && held.number == number {
			g.ses.slots[i].confirmed = true
		}
	}
}
