// Package mac is the part of IEEE 802.15.4 that the mesh sublayer needs, carried
// over the core's links: beacons, association commands, acknowledged data and
// link quality. All links together stand in for one radio.
package mac

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// frameBits allows for the headers of the link beneath, and for its back-off.
	frameBits = 2000
	// usualRate is taken for a shared link that does not state its own.
	usualRate = 10_000_000
)

// ErrOwnAddress says that another device sends from this one's address.
var ErrOwnAddress = errors.New("a neighbour uses this device's extended address")

// Counters count from the start of the instance.
type Counters struct {
	Retransmissions, Unacknowledged, QueueOverflows, PeerOverflows uint64
}

// MAC is one device's MAC sublayer.
type MAC struct {
	// PAN is macPANId.
	PAN uint16
	Counters
	// PortsChanged is called when a device gains or loses a port.
	PortsChanged func(device wire.Extended)

	self       wire.Extended
	clock      *alarm.Clock
	emit       func(sdk.Effect)
	interfaces []sdk.Interface
	peers      map[wire.Extended]*peer
	byPort     map[sdk.Neighbor]*peer
	sequence   uint8
	airtime    time.Duration
	radioOff   bool
	// listening changes whenever the radio is switched.
	listening uint64
}

// New returns a MAC that is in no PAN and has no links.
func New(self wire.Extended, clock *alarm.Clock, emit func(sdk.Effect)) *MAC {
	return &MAC{
		PAN: wire.AnyPAN, PortsChanged: func(wire.Extended) {},
		self: self, listening: 1, clock: clock, emit: emit,
		peers: map[wire.Extended]*peer{}, byPort: map[sdk.Neighbor]*peer{},
	}
}

// AddInterface starts to use a link, or notes a change to one.
func (m *MAC) AddInterface(link sdk.Interface) {
	m.interfaces = append(m.without(link.Index), link)
	m.measureAirtime()
	if m.radioOff {
		m.emit(sdk.Radio{Interface: link.Index})
	}
}

// RemoveInterface forgets a link and every port on it.
func (m *MAC) RemoveInterface(index uint32) {
	m.interfaces = m.without(index)
	m.measureAirtime()
	m.dropPorts(func(_ *peer, p port) bool { return p.Interface == index })
}

func (m *MAC) without(index uint32) []sdk.Interface {
	return slices.DeleteFunc(m.interfaces, func(link sdk.Interface) bool { return link.Index == index })
}

// Airtime is how long a full frame occupies the slowest shared link, or 0 if
// no link is shared.
func (m *MAC) Airtime() time.Duration { return m.airtime }

func (m *MAC) measureAirtime() {
	m.airtime = 0
	for _, link := range m.interfaces {
		if link.Shared {
			m.airtime = max(m.airtime, frameBits*time.Second/time.Duration(cmp.Or(link.Rate, usualRate)))
		}
	}
}

// Peers is the number of devices in range.
func (m *MAC) Peers() int { return len(m.peers) }

// SetRadio switches the transceiver.
func (m *MAC) SetRadio(on bool) {
	if m.radioOff != on {
		return
	}
	m.radioOff = !on
	m.listening++
	for _, link := range m.interfaces {
		m.emit(sdk.Radio{Interface: link.Index, On: on})
	}
}

// Indication is a frame for the sublayer above.
type Indication struct {
	Frame
	// Quality is the link quality indication.
	Quality uint8
}

// Receive handles a packet, and reports whether it holds a new frame for this device.
func (m *MAC) Receive(packet sdk.Packet) (Indication, bool, error) {
	frame, err := Decode(packet.Payload)
	switch {
	case err != nil:
		return Indication{}, false, err
	case frame.Type == acknowledgement:
		m.acknowledged(packet.From, frame.Sequence)
		return Indication{}, false, nil
	case frame.From == m.self:
		return Indication{}, false, m.explainEcho(packet.From)
	case !m.accepts(&frame):
		return Indication{}, false, nil
	}
	sender := m.learn(frame.From, packet.From)
	if sender == nil {
		return Indication{}, false, nil
	}
	if frame.To == 0 {
		sender.quality.note(frame.Sequence, m.listening)
	} else if frame.AckRequest {
		ack := Frame{Type: acknowledgement, Sequence: frame.Sequence}
		m.emit(sdk.Send{To: packet.From, Payload: ack.Encode()})
		if sender.repeats(frame.Sequence, m.clock.Now) {
			return Indication{}, false, nil
		}
	}
	return Indication{Frame: frame, Quality: sender.quality.indication(packet.Quality)}, true, nil
}

// explainEcho tells two links on one segment from two devices with one address.
func (m *MAC) explainEcho(from sdk.Neighbor) error {
	if slices.ContainsFunc(m.interfaces, func(link sdk.Interface) bool { return link.Addr == from.Addr }) {
		return nil
	}
	return ErrOwnAddress
}

// accepts filters by address and PAN. A device in no PAN hears every
// broadcast, which is how it notices neighbours that mostly sleep.
func (m *MAC) accepts(frame *Frame) bool {
	if frame.To != 0 && frame.To != m.self {
		return false
	}
	if frame.To == 0 && (m.PAN == wire.AnyPAN || frame.PAN == wire.AnyPAN) {
		return true
	}
	return frame.Type != Data || frame.PAN == m.PAN
}
