package medium

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/internal/clock"
)

// Radio describes a shared channel. A zero field takes its value from [WiFi].
type Radio struct {
	// Range is how far a frame is heard, in metres. At 0, nodes hear each other
	// where the topology has a link.
	Range float64
	// SenseRange is how far a frame holds others back and spoils their
	// reception. It is at least Range.
	SenseRange float64
	// Rate is in bits per second.
	Rate uint64
	// Preamble precedes each frame, and Header bytes are added to it.
	Preamble time.Duration
	Header   int
	// Slot is the unit of back-off, and Gap the pause before an acknowledgement.
	Slot, Gap time.Duration
	// MinWindow slots of back-off double with each attempt, up to MaxWindow.
	MinWindow, MaxWindow int
	// Attempts is how often a unicast frame is sent before it has failed.
	Attempts int
	// Queue is how many data frames may wait at a station.
	Queue int
	// Ideal turns off carrier sense, back-off and collisions.
	Ideal bool
	// Overhear passes up unicast frames that are meant for other stations.
	Overhear bool
}

// Channels with the timing of two standards.
var (
	// WiFi is IEEE 802.11 DSSS at 2 Mbit/s.
	WiFi = Radio{
		Rate: 2_000_000, Preamble: 192 * time.Microsecond, Header: 28,
		Slot: 20 * time.Microsecond, Gap: 10 * time.Microsecond,
		MinWindow: 32, MaxWindow: 1024, Attempts: 7, Queue: 50,
	}
	// LowRate is IEEE 802.15.4 at 2.4 GHz.
	LowRate = Radio{
		Rate: 250_000, Preamble: 192 * time.Microsecond, Header: 11,
		Slot: 320 * time.Microsecond, Gap: 192 * time.Microsecond,
		MinWindow: 8, MaxWindow: 32, Attempts: 4, Queue: 50,
	}
)

// WithDefaults fills in the zero fields.
func (r Radio) WithDefaults() Radio {
	r.SenseRange = max(r.SenseRange, r.Range)
	r.Rate = cmp.Or(r.Rate, WiFi.Rate)
	r.Preamble = cmp.Or(r.Preamble, WiFi.Preamble)
	r.Header = cmp.Or(r.Header, WiFi.Header)
	r.Slot = cmp.Or(r.Slot, WiFi.Slot)
	r.Gap = cmp.Or(r.Gap, WiFi.Gap)
	r.MinWindow = cmp.Or(r.MinWindow, WiFi.MinWindow)
	r.MaxWindow = cmp.Or(r.MaxWindow, WiFi.MaxWindow)
	r.Attempts = cmp.Or(r.Attempts, WiFi.Attempts)
	r.Queue = cmp.Or(r.Queue, WiFi.Queue)
	return r
}

// Broadcast is the [Frame.To] of a frame for every station that hears it.
const Broadcast = -1

// Frame is what a station sends.
type Frame struct {
	From, To int
	// Size is in bytes, without [Radio.Header].
	Size int
	// Control frames go ahead of data.
	Control bool
	Body    any
}

// Hearer is a station that another's frames reach.
type Hearer struct {
	Station int
	// Quality is the share of undisturbed frames that it decodes. At 0 it only
	// senses them.
	Quality float64
}

// Surroundings is the world around a [Channel].
type Surroundings interface {
	// Hearers lists the stations that a station reaches now. The list must not
	// be changed afterwards.
	Hearers(station int) []Hearer
	// Receive hands a station a frame.
	Receive(station int, frame Frame)
	// Failed reports a unicast frame that was never acknowledged. It may have
	// arrived all the same.
	Failed(frame Frame, arrived bool)
	// Discarded reports a frame that was dropped before it could arrive.
	Discarded(frame Frame)
}

// Counters add up what happened on a channel.
type Counters struct {
	// Transmissions include retries, but not acknowledgements.
	Transmissions uint64 `json:"transmissions"`
	Retries       uint64 `json:"retries"`
	// Collisions count each intended receiver that lost a frame to another.
	Collisions uint64 `json:"collisions"`
	Failures   uint64 `json:"failures"`
}

// Channel is a radio channel with its stations, which are numbered from 0.
type Channel struct {
	Counters
	radio    Radio
	clock    *clock.Clock
	random   *rand.Rand
	world    Surroundings
	stations []*station
}

// NewChannel returns a channel whose stations are all on.
func NewChannel(radio Radio, stations int, time *clock.Clock, random *rand.Rand, world Surroundings) *Channel {
	c := &Channel{radio: radio.WithDefaults(), clock: time, random: random, world: world}
	for id := range stations {
		s := &station{Channel: c, id: id, listening: true, powered: true, poweredAt: time.Now()}
		s.turn = time.NewAlarm(s.transmit)
		c.stations = append(c.stations, s)
	}
	return c
}

// Send queues a frame. A station that is off comes on for as long as it has
// frames to send.
func (c *Channel) Send(frame Frame) { c.stations[frame.From].enqueue(frame) }

// Listen switches a station's receiver on or off.
func (c *Channel) Listen(station int, on bool) {
	c.stations[station].listening = on
	c.stations[station].updatePower()
}

// Purge discards the frames that a station has queued for another, or with
// [Broadcast] all of its frames.
func (c *Channel) Purge(station, to int) { c.stations[station].purge(to) }

// OnTime returns how long a station's transceiver has been on.
func (c *Channel) OnTime(station int) time.Duration {
	s := c.stations[station]
	if s.powered {
		return s.onTime + c.clock.Now() - s.poweredAt
	}
	return s.onTime
}
