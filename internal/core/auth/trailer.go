package auth

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"
)

// The trailer follows the payload:
//
//	version and kind (1) | key id (2) | index (8) | counter (4) | MAC (16) | check (4)
const (
	fieldsLength = 15
	macLength    = 16
	checkLength  = 4
	// Overhead is the number of bytes that authentication adds to a packet.
	Overhead = fieldsLength + macLength + checkLength
)

// kind has the format's version, 1, in its upper half.
type kind uint8

const (
	data kind = 0x10 + iota
	challenge
	response
)

type trailer struct {
	kind kind
	// keyID is the low 16 bits of the key's id.
	keyID uint16
	// index names one run of the sender's counter.
	index   uint64
	counter uint32
	mac     [macLength]byte
}

func (t trailer) appendFields(b []byte) []byte {
	b = append(b, uint8(t.kind))
	b = binary.BigEndian.AppendUint16(b, t.keyID)
	b = binary.BigEndian.AppendUint64(b, t.index)
	return binary.BigEndian.AppendUint32(b, t.counter)
}

func (t trailer) append(b []byte) []byte {
	start := len(b)
	b = append(t.appendFields(b), t.mac[:]...)
	return binary.BigEndian.AppendUint32(b, crc32.ChecksumIEEE(b[start:]))
}

// split parts a datagram from its trailer. The check proves nothing, but lets
// a node without the key tell a trailer from the end of a payload.
func split(datagram []byte) (payload []byte, t trailer, found bool) {
	if len(datagram) < Overhead {
		return datagram, trailer{}, false
	}
	payload, b := datagram[:len(datagram)-Overhead], datagram[len(datagram)-Overhead:]
	t = trailer{
		kind:    kind(b[0]),
		keyID:   binary.BigEndian.Uint16(b[1:]),
		index:   binary.BigEndian.Uint64(b[3:]),
		counter: binary.BigEndian.Uint32(b[11:]),
		mac:     [macLength]byte(b[fieldsLength:]),
	}
	const checked = Overhead - checkLength
	if t.kind < data || t.kind > response || crc32.ChecksumIEEE(b[:checked]) != binary.BigEndian.Uint32(b[checked:]) {
		return datagram, trailer{}, false
	}
	return payload, t, true
}

// sum covers the addresses and the port, so that a packet is good nowhere else.
func (k key) sum(p Packet, t trailer) [macLength]byte {
	if !p.Destination.IsValid() {
		p.Destination = netip.IPv6LinkLocalAllNodes()
	}
	source, destination := p.Source.As16(), p.Destination.As16()
	header := append(append(make([]byte, 0, 64), source[:]...), destination[:]...)
	header = t.appendFields(binary.BigEndian.AppendUint16(header, p.Port))
	k.mac.Reset()
	k.mac.Write(header)
	k.mac.Write(p.Payload)
	return [macLength]byte(k.mac.Sum(header[:0]))
}
