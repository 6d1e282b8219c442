package link

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const (
	icmpHeaderLen = 8
	icmpHopLimit  = 64
	// The largest errors, by RFC 1812 4.3.2.3 and RFC 4443 2.4.
	maxError4, maxError6 = 576, 1280

	hostUnreachable4    = 1
	addressUnreachable6 = 3
)

// parseMissed accepts unicast IP packets.
func parseMissed(packet []byte) (Missed, bool) {
	missed := Missed{Packet: packet}
	switch {
	case len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version:
		missed.Source = netip.AddrFrom4([4]byte(packet[12:]))
		missed.Destination = netip.AddrFrom4([4]byte(packet[16:]))
	case len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version:
		missed.Source = netip.AddrFrom16([16]byte(packet[8:]))
		missed.Destination = netip.AddrFrom16([16]byte(packet[24:]))
	}
	return missed, missed.Destination.IsGlobalUnicast()
}

// deservesError refuses to answer an error, a later fragment, or a source that
// is not one host (RFC 1812 4.3.2.7, RFC 4443 2.4).
func deservesError(missed Missed) bool {
	if !missed.Source.IsGlobalUnicast() {
		return false
	}
	if missed.Source.Is4() {
		return deservesError4(missed.Packet)
	}
	return deservesError6(missed.Packet[6], missed.Packet[ipv6.HeaderLen:])
}

func deservesError4(packet []byte) bool {
	if fragmentOffset := binary.BigEndian.Uint16(packet[6:]) & 0x1fff; fragmentOffset != 0 {
		return false
	}
	if packet[9] != unix.IPPROTO_ICMP {
		return true
	}
	queries := []ipv4.ICMPType{ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply, ipv4.ICMPTypeTimestamp, ipv4.ICMPTypeTimestampReply}
	headerLen := int(packet[0]&0x0f) * 4
	return headerLen < len(packet) && slices.Contains(queries, ipv4.ICMPType(packet[headerLen]))
}

func deservesError6(next uint8, rest []byte) bool {
	const extensionUnit = 8
	for len(rest) >= extensionUnit {
		length := extensionUnit
		switch next {
		case unix.IPPROTO_ICMPV6:
			return ipv6.ICMPType(rest[0]) >= ipv6.ICMPTypeEchoRequest
		case unix.IPPROTO_HOPOPTS, unix.IPPROTO_ROUTING, unix.IPPROTO_DSTOPTS:
			length += int(rest[1]) * extensionUnit
		case unix.IPPROTO_FRAGMENT:
			if binary.BigEndian.Uint16(rest[2:])>>3 != 0 {
				return false
			}
		default:
			return true
		}
		next, rest = rest[0], rest[min(length, len(rest)):]
	}
	return false
}

// unreachable returns a whole IP packet that answers missed.
func unreachable(missed Missed, source netip.Addr) []byte {
	addresses := slices.Concat(source.AsSlice(), missed.Source.AsSlice())
	if source.Is4() {
		message := quote(uint8(ipv4.ICMPTypeDestinationUnreachable), hostUnreachable4, missed, maxError4-ipv4.HeaderLen)
		binary.BigEndian.PutUint16(message[2:], checksum(message))
		header := append([]byte{0: ipv4.Version<<4 | ipv4.HeaderLen/4, 8: icmpHopLimit, 9: unix.IPPROTO_ICMP, 11: 0}, addresses...)
		binary.BigEndian.PutUint16(header[2:], uint16(len(header)+len(message)))
		binary.BigEndian.PutUint16(header[10:], checksum(header))
		return append(header, message...)
	}
	message := quote(uint8(ipv6.ICMPTypeDestinationUnreachable), addressUnreachable6, missed, maxError6-ipv6.HeaderLen)
	header := append([]byte{0: ipv6.Version << 4, 6: unix.IPPROTO_ICMPV6, 7: icmpHopLimit}, addresses...)
	binary.BigEndian.PutUint16(header[4:], uint16(len(message)))
	pseudoHeader := slices.Concat(addresses, header[4:6], []byte{0, unix.IPPROTO_ICMPV6})
	binary.BigEndian.PutUint16(message[2:], checksum(append(pseudoHeader, message...)))
	return append(header, message...)
}

func quote(kind, code uint8, missed Missed, limit int) []byte {
	header := [icmpHeaderLen]byte{kind, code}
	return append(header[:], missed.Packet[:min(len(missed.Packet), limit-icmpHeaderLen)]...)
}

// checksum is that of RFC 1071.
func checksum(data []byte) uint16 {
	var sum uint32
	for i, b := range data {
		if i%2 == 0 {
			sum += uint32(b) << 8
		} else {
			sum += uint32(b)
		}
	}
	for sum>>16 != 0 {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}
