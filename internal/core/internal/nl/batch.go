// Package nl speaks rtnetlink. Unlike the general libraries it allocates
// nothing per message, which is what lets a full table load in seconds.
package nl

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

var native = binary.NativeEndian

// Batch is a sequence of requests under construction. The zero value is empty.
type Batch struct {
	buf    []byte
	starts []int
}

// NewRequest returns a batch in which one request has begun.
func NewRequest(kind, flags uint16, header []byte) *Batch {
	b := new(Batch)
	b.Begin(kind, flags, header)
	return b
}

// Begin starts a request, to which the attributes that follow belong. header
// is the fixed structure of its kind, padded to four bytes.
func (b *Batch) Begin(kind, flags uint16, header []byte) {
	b.starts = append(b.starts, len(b.buf))
	b.buf = native.AppendUint32(b.buf, 0) // length, set by seal
	b.buf = native.AppendUint16(b.buf, kind)
	b.buf = native.AppendUint16(b.buf, flags|unix.NLM_F_REQUEST)
	b.buf = native.AppendUint64(b.buf, 0) // sequence number and port
	b.buf = append(b.buf, header...)
}

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() { b.buf, b.starts = b.buf[:0], b.starts[:0] }

// Bytes appends an attribute.
func (b *Batch) Bytes(attr uint16, value []byte) {
	b.buf = native.AppendUint16(b.buf, uint16(unix.SizeofRtAttr+len(value)))
	b.buf = native.AppendUint16(b.buf, attr)
	b.buf = append(b.buf, value...)
	b.buf = append(b.buf, make([]byte, align(len(value))-len(value))...)
}

// Uint8 appends a one-byte attribute.
func (b *Batch) Uint8(attr uint16, value uint8) { b.Bytes(attr, []byte{value}) }

// Uint16 appends a two-byte attribute.
func (b *Batch) Uint16(attr, value uint16) {
	var encoded [2]byte
	native.PutUint16(encoded[:], value)
	b.Bytes(attr, encoded[:])
}

// Uint32 appends a four-byte attribute.
func (b *Batch) Uint32(attr uint16, value uint32) {
	var encoded [4]byte
	native.PutUint32(encoded[:], value)
	b.Bytes(attr, encoded[:])
}

// Text appends a string attribute.
func (b *Batch) Text(attr uint16, value string) { b.Bytes(attr, []byte(value+"\x00")) }

// Addr appends an address attribute.
func (b *Batch) Addr(attr uint16, addr netip.Addr) {
	bytes := addr.As16()
	b.Bytes(attr, bytes[len(bytes)-addr.BitLen()/8:])
}

// Nest appends an attribute that holds those which fill appends.
func (b *Batch) Nest(attr uint16, fill func()) {
	start := len(b.buf)
	b.Bytes(attr|unix.NLA_F_NESTED, nil)
	fill()
	native.PutUint16(b.buf[start:], uint16(len(b.buf)-start))
}

// seal returns requests from up to but excluding to, numbered by position.
func (b *Batch) seal(from, to int) []byte {
	for i := from; i < to; i++ {
		request := b.buf[b.starts[i]:b.end(i)]
		native.PutUint32(request, uint32(len(request)))
		native.PutUint32(request[sequenceOffset:], uint32(i))
	}
	return b.buf[b.starts[from]:b.end(to-1)]
}

func (b *Batch) end(i int) int {
	if i+1 < len(b.starts) {
		return b.starts[i+1]
	}
	return len(b.buf)
}

func align(length int) int { return (length + 3) &^ 3 }

// Family returns the address family of addr.
func Family(addr netip.Addr) uint8 {
	if addr.Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}

// IndexHeader returns a header of size bytes that has a family in its first
// byte and an interface in its second word, as ifinfomsg, ifaddrmsg and ndmsg do.
func IndexHeader(size int, family uint8, index uint32) []byte {
	header := make([]byte, size)
	header[0] = family
	native.PutUint32(header[4:], index)
	return header
}
