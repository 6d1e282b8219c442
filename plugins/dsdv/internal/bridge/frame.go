package bridge

import (
	"encoding/binary"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	headerSize = 14
	tagSize    = 4

	etherIPv4        = 0x0800
	etherARP         = 0x0806
	etherCustomerTag = 0x8100
	etherIPv6        = 0x86DD
	etherServiceTag  = 0x88A8

	ipv4Size       = 20
	ipv6Size       = 40
	protocolTCP    = 6
	protocolICMPv6 = 58
)

var everyone = sdk.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}

func destinationOf(frame []byte) sdk.MAC { return sdk.MAC(frame) }
func sourceOf(frame []byte) sdk.MAC      { return sdk.MAC(frame[6:]) }
func etherTypeOf(frame []byte) uint16    { return binary.BigEndian.Uint16(frame[12:]) }
func isGroup(mac sdk.MAC) bool           { return mac[0]&1 == 1 }

func wellFormed(frame []byte) bool {
	return len(frame) >= headerSize && !isGroup(sourceOf(frame)) && sourceOf(frame) != sdk.MAC{}
}

// isLinkLocal reports whether IEEE 802.1Q forbids a bridge to forward to an
// address. Spanning tree's own passes, so that switches still see their loops.
func isLinkLocal(mac sdk.MAC) bool {
	return [5]byte(mac[:]) == [5]byte{0x01, 0x80, 0xc2, 0, 0} && mac[5] > 0 && mac[5] <= 0x0f
}

func appendHeader(b []byte, destination, source sdk.MAC, etherType uint16) []byte {
	b = append(append(b, destination[:]...), source[:]...)
	return binary.BigEndian.AppendUint16(b, etherType)
}

func isTag(etherType uint16) bool {
	return etherType == etherCustomerTag || etherType == etherServiceTag
}

// untag returns what a frame carries, past any VLAN tags.
func untag(frame []byte) (etherType uint16, payload []byte) {
	etherType, payload = etherTypeOf(frame), frame[headerSize:]
	for isTag(etherType) && len(payload) >= tagSize {
		etherType, payload = binary.BigEndian.Uint16(payload[2:]), payload[tagSize:]
	}
	return etherType, payload
}

// Priorities by 802.1p code point, and by the top three bits of a DSCP.
var (
	byCodePoint = [8]wire.Priority{2: wire.Interactive, 3: wire.Interactive, 4: wire.Video, 5: wire.Voice, 6: wire.Voice, 7: wire.Voice}
	byClass     = [8]wire.Priority{2: wire.Interactive, 3: wire.Video, 4: wire.Video, 5: wire.Voice, 6: wire.Voice, 7: wire.Voice}
)

// classify takes a frame's priority from its 802.1p code point, or from its
// DSCP if that is 0. Address resolution must get past bulk traffic, or every
// other class would stall with it.
func classify(frame []byte) wire.Priority {
	if isTag(etherTypeOf(frame)) && len(frame) > headerSize {
		if codePoint := frame[headerSize] >> 5; codePoint != 0 {
			return byCodePoint[codePoint]
		}
	}
	switch etherType, packet := untag(frame); {
	case etherType == etherARP || etherType == etherIPv6 && isNeighborDiscovery(packet):
		return wire.Interactive
	case etherType == etherIPv4 && len(packet) >= ipv4Size:
		return byClass[packet[1]>>5]
	case etherType == etherIPv6 && len(packet) >= ipv6Size:
		return byClass[packet[0]>>1&7]
	default:
		return wire.Bulk
	}
}

func isNeighborDiscovery(packet []byte) bool {
	const routerSolicitation, redirect = 133, 137
	return len(packet) > ipv6Size && packet[6] == protocolICMPv6 &&
		packet[ipv6Size] >= routerSolicitation && packet[ipv6Size] <= redirect
}
