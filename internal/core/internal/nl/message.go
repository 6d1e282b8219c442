package nl

import (
	"errors"
	"fmt"
	"iter"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Offsets in struct nlmsghdr.
const (
	kindOffset     = 4
	flagsOffset    = 6
	sequenceOffset = 8
	portOffset     = 12
)

// Message is a message from the kernel. Its body is valid only during the
// call that it is passed to.
type Message struct {
	Kind, Flags uint16
	Body        Value
	sequence    uint32
}

func messages(datagram []byte) iter.Seq[Message] {
	return func(yield func(Message) bool) {
		for len(datagram) >= unix.SizeofNlMsghdr {
			length := int(native.Uint32(datagram))
			if length < unix.SizeofNlMsghdr || length > len(datagram) {
				return
			}
			message := Message{
				Kind:     native.Uint16(datagram[kindOffset:]),
				Flags:    native.Uint16(datagram[flagsOffset:]),
				Body:     datagram[unix.SizeofNlMsghdr:length],
				sequence: native.Uint32(datagram[sequenceOffset:]),
			}
			if !yield(message) {
				return
			}
			datagram = Value(datagram).From(align(length))
		}
	}
}

// Value is a message's body or an attribute's. What is too short reads as zero.
type Value []byte

// From returns what follows the first offset bytes.
func (v Value) From(offset int) Value { return v[min(offset, len(v)):] }

// Attributes yields the attributes that v consists of.
func (v Value) Attributes() iter.Seq2[uint16, Value] {
	return func(yield func(uint16, Value) bool) {
		for rest := v; len(rest) >= unix.SizeofRtAttr; {
			length := int(rest.Uint16())
			if length < unix.SizeofRtAttr || length > len(rest) {
				return
			}
			if !yield(rest.From(2).Uint16()&^unix.NLA_F_NESTED, rest[unix.SizeofRtAttr:length]) {
				return
			}
			rest = rest.From(align(length))
		}
	}
}

// Find returns the first attribute of a kind, or nil.
func (v Value) Find(attr uint16) Value {
	for kind, value := range v.Attributes() {
		if kind == attr {
			return value
		}
	}
	return nil
}

// Uint8 returns the first byte.
func (v Value) Uint8() uint8 { return v.padded()[0] }

// Uint16 returns the first two bytes.
func (v Value) Uint16() uint16 {
	bytes := v.padded()
	return native.Uint16(bytes[:])
}

// Uint32 returns the first four bytes.
func (v Value) Uint32() uint32 {
	bytes := v.padded()
	return native.Uint32(bytes[:])
}

// Uint64 returns the first eight bytes.
func (v Value) Uint64() uint64 {
	bytes := v.padded()
	return native.Uint64(bytes[:])
}

func (v Value) padded() (bytes [8]byte) {
	copy(bytes[:], v)
	return bytes
}

// Text returns a string that ends at a zero byte.
func (v Value) Text() string { return unix.ByteSliceToString(v) }

// Addr returns an IPv4 or IPv6 address.
func (v Value) Addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(v)
	return addr
}

// refusal returns the error in an NLMSG_ERROR or NLMSG_DONE message, with the
// kernel's own explanation, or nil.
func (m Message) refusal() error {
	errno := unix.Errno(-int32(m.Body.Uint32()))
	if errno == 0 {
		return nil
	}
	if errors.Is(errno, unix.EPERM) {
		return fmt.Errorf("%w (needs CAP_NET_ADMIN)", errno)
	}
	explanation := m.Body.From(unix.SizeofNlMsgerr).Find(unix.NLMSGERR_ATTR_MSG).Text()
	if explanation == "" {
		return errno
	}
	return fmt.Errorf("%s: %w", explanation, errno)
}
