// Package wire encodes PTDN's control traffic. Y.2615 defines no messages, so
// the format is this project's own: a packet is a [Segment] of a reliable byte
// stream between two neighbours, and the stream is a series of [Message] values.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Version is the first byte of every packet.
const Version = 1

// HeaderSize is the size of a segment without data.
const HeaderSize = 18

const flagGoodbye = 1

// Segment is one packet.
type Segment struct {
	// Goodbye says that the sender is leaving the domain.
	Goodbye bool
	// Session is the sender's random name for the stream, never 0. Echo is the
	// receiver's as the sender knows it, or 0.
	Session, Echo uint32
	// Offset is that of Data in the sender's stream. Received is how much of
	// the opposite stream has arrived. Both wrap.
	Offset, Received uint32
	Data             []byte
}

// Encode returns the packet.
func (s Segment) Encode() []byte {
	packet := append(make([]byte, 0, HeaderSize+len(s.Data)), Version, 0)
	if s.Goodbye {
		packet[1] = flagGoodbye
	}
	for _, field := range [...]uint32{s.Session, s.Echo, s.Offset, s.Received} {
		packet = binary.BigEndian.AppendUint32(packet, field)
	}
	return append(packet, s.Data...)
}

// DecodeSegment parses a packet, to which the segment's data then refers.
func DecodeSegment(packet []byte) (Segment, error) {
	if len(packet) < HeaderSize {
		return Segment{}, fmt.Errorf("packet of %d bytes is shorter than the header", len(packet))
	}
	if packet[0] != Version {
		return Segment{}, fmt.Errorf("unknown version %d", packet[0])
	}
	s := Segment{
		Goodbye:  packet[1]&flagGoodbye != 0,
		Session:  binary.BigEndian.Uint32(packet[2:]),
		Echo:     binary.BigEndian.Uint32(packet[6:]),
		Offset:   binary.BigEndian.Uint32(packet[10:]),
		Received: binary.BigEndian.Uint32(packet[14:]),
		Data:     packet[HeaderSize:],
	}
	if s.Session == 0 {
		return Segment{}, errors.New("session is 0")
	}
	return s, nil
}
