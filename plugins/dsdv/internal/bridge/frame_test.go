package bridge

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
)

func TestPriorityComesFromTheTagOrElseTheDSCP(t *testing.T) {
	ipv4 := func(dscp byte) []byte { return append([]byte{0x08, 0x00, 0x45, dscp << 2}, make([]byte, 40)...) }
	ipv6 := func(dscp byte) []byte {
		return append([]byte{0x86, 0xdd, 0x60 | dscp>>2, dscp << 6}, make([]byte, 40)...)
	}
	tag := func(codePoint byte, rest []byte) []byte {
		return append([]byte{0x81, 0x00, codePoint << 5, 7}, rest...)
	}
	for name, c := range map[string]struct {
		fromEtherType []byte
		want          wire.Priority
	}{
		"EF":                {ipv4(46), wire.Voice},
		"EF in IPv6":        {ipv6(46), wire.Voice},
		"AF41":              {ipv4(34), wire.Video},
		"AF21 in IPv6":      {ipv6(18), wire.Interactive},
		"CS1":               {ipv4(8), wire.Bulk},
		"ARP":               {[]byte{0x08, 0x06}, wire.Interactive},
		"802.1p 5":          {tag(5, ipv4(0)), wire.Voice},
		"802.1p 1 over EF":  {tag(1, ipv4(46)), wire.Bulk},
		"802.1p 0 and AF41": {tag(0, ipv4(34)), wire.Video},
	} {
		if got := classify(append(make([]byte, 12), c.fromEtherType...)); got != c.want {
			t.Errorf("%s: priority %d, want %d", name, got, c.want)
		}
	}
}

// handshake returns a SYN whose checksum covers the segment alone.
func handshake(optionsBefore []byte, mss uint16) []byte {
	segment := slices.Concat(make([]byte, tcpSize), optionsBefore, []byte{optionMSS, 4, byte(mss >> 8), byte(mss)})
	segment = append(segment, make([]byte, 32-len(segment))...)
	segment[12], segment[13] = 8<<4, flagSYN
	var sum uint32
	for word := range slices.Chunk(segment, 2) {
		sum += uint32(binary.BigEndian.Uint16(word))
	}
	binary.BigEndian.PutUint16(segment[16:], ^uint16(sum%0xffff))
	ip := [ipv4Size]byte{0: 0x45, 9: protocolTCP}
	return slices.Concat(frameOf(hostMAC(1), hostMAC(0), headerSize), ip[:], segment)
}

func TestClampMSS(t *testing.T) {
	for _, before := range [][]byte{nil, {optionNOP}, {3, 3, 7}, {4, 2}} {
		for offered, want := range map[uint16]uint16{1460: 1390, 65535: 1390, 536: 536} {
			frame := handshake(before, offered)
			if clampMSS(frame, 1430); !bytes.Equal(frame, handshake(before, want)) {
				t.Errorf("%d after options %v became %x", offered, before, frame[headerSize+ipv4Size:])
			}
		}
	}
}
