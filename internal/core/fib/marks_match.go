package fib

import (
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// ipHeader says where the fields of one IP version are.
type ipHeader struct {
	family              uint8
	source, destination uint32
	// dscpShift is the DSCP's place in the first two bytes.
	dscpShift int
}

var (
	ipv4Header = ipHeader{family: unix.NFPROTO_IPV4, source: 12, destination: 16, dscpShift: 2}
	ipv6Header = ipHeader{family: unix.NFPROTO_IPV6, source: 8, destination: 24, dscpShift: 6}
)

func (h ipHeader) suits(mark Mark) bool {
	fits := func(p netip.Prefix) bool { return !p.IsValid() || p.Addr().Is4() == (h == ipv4Header) }
	return fits(mark.Source) && fits(mark.Destination)
}

func (h ipHeader) matchFamily() []expr.Any {
	return []expr.Any{&expr.Meta{Key: expr.MetaKeyNFPROTO, Register: 1}, equals([]byte{h.family})}
}

func (h ipHeader) matchDSCP(plane forwarding.PlaneID) []expr.Any {
	mask := word(maxPlane << h.dscpShift)
	return append(load(0, mask, word(0)), equals(word(uint16(plane)<<h.dscpShift)))
}

func (h ipHeader) setDSCP(plane forwarding.PlaneID) []expr.Any {
	store := &expr.Payload{OperationType: expr.PayloadWrite, SourceRegister: 1, Base: expr.PayloadBaseNetworkHeader, Len: 2}
	if h == ipv4Header {
		store.CsumType, store.CsumOffset = expr.CsumTypeInet, 10
	}
	return append(load(0, word(^uint16(maxPlane<<h.dscpShift)), word(uint16(plane)<<h.dscpShift)), store)
}

func matchInterface(name string) []expr.Any {
	if name == "" {
		return nil
	}
	padded := make([]byte, unix.IFNAMSIZ)
	copy(padded, name)
	return []expr.Any{&expr.Meta{Key: expr.MetaKeyIIFNAME, Register: 1}, equals(padded)}
}

func matchPrefix(offset uint32, prefix netip.Prefix) []expr.Any {
	if !prefix.IsValid() {
		return nil
	}
	mask := net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())
	return append(load(offset, mask, make([]byte, len(mask))), equals(prefix.Masked().Addr().AsSlice()))
}

// load puts (header bytes AND mask) XOR xor in the register.
func load(offset uint32, mask, xor []byte) []expr.Any {
	length := uint32(len(mask))
	return []expr.Any{
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: length},
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: length, Mask: mask, Xor: xor},
	}
}

func equals(value []byte) expr.Any { return &expr.Cmp{Op: expr.CmpOpEq, Register: 1, Data: value} }

func word(value uint16) []byte { return binary.BigEndian.AppendUint16(nil, value) }
