package bridge

import (
	"encoding/binary"
	"math/bits"
)

const (
	tcpSize   = 20
	flagSYN   = 0x02
	optionEnd = 0
	optionNOP = 1
	optionMSS = 2
)

// clampMSS lowers the segment size that a TCP handshake offers. A switch sends
// no ICMP, so hosts with a larger MTU could not otherwise learn of ours.
func clampMSS(frame []byte, mtu int) {
	segment, ipSize := tcpSegment(frame)
	if len(segment) < tcpSize || segment[13]&flagSYN == 0 {
		return
	}
	end := min(int(segment[12]>>4)*4, len(segment))
	for at := tcpSize; at+4 <= end && segment[at] != optionEnd; {
		switch kind, size := segment[at], int(segment[at+1]); {
		case kind == optionNOP:
			at++
		case kind == optionMSS && size == 4:
			lower(segment, at+2, uint16(mtu-ipSize-tcpSize))
			return
		default:
			at += max(size, 2)
		}
	}
}

// tcpSegment returns a frame's segment, if any, and the least size of its IP header.
func tcpSegment(frame []byte) (segment []byte, ipSize int) {
	const fragmentOffset = 0x1fff
	switch etherType, packet := untag(frame); {
	case etherType == etherIPv6 && len(packet) >= ipv6Size && packet[6] == protocolTCP:
		return packet[ipv6Size:], ipv6Size
	case etherType == etherIPv4 && len(packet) >= ipv4Size && packet[9] == protocolTCP &&
		binary.BigEndian.Uint16(packet[6:])&fragmentOffset == 0:
		return packet[min(int(packet[0]&0x0f)*4, len(packet)):], ipv4Size
	default:
		return nil, 0
	}
}

// lower caps a 16-bit field of a segment and mends the checksum (RFC 1624).
func lower(segment []byte, at int, limit uint16) {
	old := binary.BigEndian.Uint16(segment[at:])
	if old <= limit {
		return
	}
	binary.BigEndian.PutUint16(segment[at:], limit)
	if at%2 == 1 {
		old, limit = bits.ReverseBytes16(old), bits.ReverseBytes16(limit)
	}
	sum := uint32(^binary.BigEndian.Uint16(segment[16:])) + uint32(^old) + uint32(limit)
	sum = sum&0xffff + sum>>16
	binary.BigEndian.PutUint16(segment[16:], ^uint16(sum+sum>>16))
}
