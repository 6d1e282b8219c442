// Package channel is a reliable, ordered byte stream to one neighbour.
//
// Each end names the stream with a random session and echoes the other's, which
// checks both directions and reveals a restart. Data goes in flights: nothing
// new leaves until the last flight is acknowledged, so a busy link batches its
// messages and an idle one delays none.
package channel

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
)

// Never is the deadline of a channel that waits for nothing.
const Never = time.Duration(math.MaxInt64)

const (
	flightSize = 16 << 10

	firstTimeout = 100 * time.Millisecond
	timeoutSlack = 20 * time.Millisecond
	// Backing off ends at these. A neighbour that never answers may be running
	// another protocol, and one that starts calls us itself.
	maxDataTimeout    = time.Second
	maxOpeningTimeout = 4 * time.Second
)

// Channel is one end of a stream.
type Channel struct {
	random        *rand.Rand
	session, peer uint32
	open          bool

	// outbox starts at offset acknowledged, and its first inFlight bytes are sent.
	outbox       []byte
	inFlight     int
	acknowledged uint32
	received     uint32
	replyOwed    bool
	deafUntil    time.Duration

	roundTrip       time.Duration
	timeout         time.Duration
	sentAt, retryAt time.Duration
	retried         bool
	waitingSince    time.Duration
}

// New returns a channel that begins to call its neighbour.
func New(now time.Duration, random *rand.Rand) *Channel {
	c := &Channel{random: random}
	c.Reset(now)
	return c
}

// Reset abandons the stream and calls for a new one.
func (c *Channel) Reset(now time.Duration) {
	*c = Channel{
		random:       c.random,
		session:      1 + c.random.Uint32N(math.MaxUint32),
		replyOwed:    true,
		timeout:      firstTimeout,
		retryAt:      now + firstTimeout,
		waitingSince: now,
	}
}

// Abandon is [Channel.Reset] after a pause, so that a neighbour whose every
// stream is faulty cannot keep the two nodes busy.
func (c *Channel) Abandon(now time.Duration) {
	c.Reset(now)
	c.replyOwed = false
	c.retryAt = now + maxDataTimeout
	c.deafUntil = c.retryAt
}

// Room is how much [Channel.Write] should be given now. A last message may overrun it.
func (c *Channel) Room() int {
	if !c.open || c.inFlight > 0 {
		return 0
	}
	return max(0, flightSize-len(c.outbox))
}

// Write appends to the stream.
func (c *Channel) Write(data []byte) { c.outbox = append(c.outbox, data...) }

// Deadline is when [Channel.Transmit] has something to repeat.
func (c *Channel) Deadline() time.Duration { return c.retryAt }

// Unanswered is how long the neighbour has owed an answer.
func (c *Channel) Unanswered(now time.Duration) time.Duration {
	if c.retryAt == Never {
		return 0
	}
	return now - c.waitingSince
}

// Goodbye returns the packet that tells the neighbour that we are leaving.
func (c *Channel) Goodbye() wire.Segment {
	segment := c.segment(0, 0)
	segment.Goodbye = true
	return segment
}

// Owns reports whether a segment belongs to the present stream.
func (c *Channel) Owns(s wire.Segment) bool { return s.Session == c.peer && s.Echo == c.session }

// Receive takes a segment and returns the bytes that it adds to the stream.
// opened says that they begin a new stream, and that whatever was written to
// the one before may be lost.
func (c *Channel) Receive(now time.Duration, s wire.Segment) (data []byte, opened bool) {
	if now < c.deafUntil {
		return nil, false
	}
	if s.Session != c.peer && c.open {
		c.Reset(now)
	}
	c.peer = s.Session
	if s.Echo != c.session {
		c.replyOwed = true
		return nil, false
	}
	if !c.open {
		c.open, opened = true, true
		c.replyOwed = true
		c.retryAt = Never
	}
	c.acknowledge(now, s.Received)
	if len(s.Data) > 0 {
		c.replyOwed = true
		if seen := c.received - s.Offset; seen < uint32(len(s.Data)) {
			data = s.Data[seen:]
			c.received += uint32(len(data))
		}
	}
	return data, opened
}

func (c *Channel) acknowledge(now time.Duration, received uint32) {
	count := received - c.acknowledged
	if count == 0 || count > uint32(c.inFlight) {
		return
	}
	c.acknowledged = received
	c.outbox = c.outbox[count:]
	c.inFlight -= int(count)
	c.waitingSince = now
	if c.inFlight > 0 {
		c.timeout = c.patience()
		c.retryAt = now + c.timeout
		return
	}
	c.retryAt = Never
	if len(c.outbox) == 0 {
		c.outbox = nil
	}
	// An answer to a repeat may belong to either copy, so it can only say that
	// the round trip is longer than we thought.
	if c.retried {
		c.roundTrip += c.roundTrip/4 + timeoutSlack/4
	} else {
		c.roundTrip = (c.roundTrip + now - c.sentAt) / 2
	}
}

func (c *Channel) patience() time.Duration {
	if c.acknowledged == 0 {
		return firstTimeout
	}
	return min(2*c.roundTrip+timeoutSlack, maxDataTimeout)
}

// Transmit returns the segments to send now, each of at most size bytes, and
// whether they repeat earlier data.
func (c *Channel) Transmit(now time.Duration, size int) (segments []wire.Segment, repeated bool) {
	switch {
	case now >= c.retryAt && !c.open:
		c.timeout = min(2*c.timeout, maxOpeningTimeout)
		c.retryAt = now + c.timeout
		c.replyOwed = true
	case now >= c.retryAt:
		c.timeout = min(2*c.timeout, maxDataTimeout)
		c.retried, repeated = true, true
		segments = c.flight(now, size)
	case c.open && c.inFlight == 0 && len(c.outbox) > 0:
		c.inFlight = min(len(c.outbox), flightSize)
		c.timeout, c.retried = c.patience(), false
		c.sentAt, c.waitingSince = now, now
		segments = c.flight(now, size)
	}
	if c.replyOwed && len(segments) == 0 {
		segments = append(segments, c.segment(0, 0))
	}
	c.replyOwed = false
	return segments, repeated
}

func (c *Channel) flight(now time.Duration, size int) (segments []wire.Segment) {
	c.retryAt = now + c.timeout
	step := max(1, size-wire.HeaderSize)
	for from := 0; from < c.inFlight; from += step {
		segments = append(segments, c.segment(from, min(from+step, c.inFlight)))
	}
	return segments
}

func (c *Channel) segment(from, to int) wire.Segment {
	return wire.Segment{
		Session:  c.session,
		Echo:     c.peer,
		Offset:   c.acknowledged + uint32(from),
		Received: c.received,
		Data:     c.outbox[from:to],
	}
}
