package pcap

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	protocolUDP    = 17
	udpHeaderSize  = 8
	ipv4HeaderSize = 20
	etherTypeIPv4  = 0x0800
	etherTypeIPv6  = 0x86dd
)

// frame is a UDP datagram on Ethernet.
type frame struct {
	fromMAC, toMAC sdk.MAC
	from, to       netip.Addr
	dscp, hopLimit uint8
	port           uint16
	payload        []byte
}

func (f frame) encode() []byte {
	length := uint16(udpHeaderSize + len(f.payload))
	addresses := append(f.from.AsSlice(), f.to.AsSlice()...)
	datagram := append(words(f.port, f.port, length, 0), f.payload...)
	sum := checksum(slices.Concat(addresses, words(protocolUDP, length), datagram))
	binary.BigEndian.PutUint16(datagram[6:], cmp.Or(sum, 0xffff))

	if f.to.Is6() {
		header := words(etherTypeIPv6, 6<<12|uint16(f.dscp)<<6, 0, length, protocolUDP<<8|uint16(f.hopLimit))
		return slices.Concat(f.toMAC[:], f.fromMAC[:], header, addresses, datagram)
	}
	header := words(0x45<<8|uint16(f.dscp)<<2, ipv4HeaderSize+length, 0, 0, uint16(f.hopLimit)<<8|protocolUDP, 0)
	header = append(header, addresses...)
	binary.BigEndian.PutUint16(header[10:], checksum(header))
	return slices.Concat(f.toMAC[:], f.fromMAC[:], words(etherTypeIPv4), header, datagram)
}

func words(values ...uint16) []byte {
	var out []byte
	for _, value := range values {
		out = binary.BigEndian.AppendUint16(out, value)
	}
	return out
}

// checksum is that of RFC 1071.
func checksum(data []byte) uint16 {
	var sum uint32
	for i, octet := range data {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
