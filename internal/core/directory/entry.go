package directory

import (
	"encoding/binary"
	"errors"
	"iter"
	"net/netip"
)

// MaxLocator is the longest locator.
const MaxLocator = 64

// Entry is one thing that a node says of itself: a prefix behind it, or a
// protocol's locator.
type Entry struct {
	Prefix netip.Prefix
	// External prefixes come from outside the domain, and have a rank.
	External bool
	Rank     uint64

	// Port names the protocol to which Locator belongs.
	Port    uint16
	Locator string
}

// An entry is encoded as kind 1, length 1 and a value. Unknown kinds are
// flooded but not read.
const (
	kindIPv4 = iota + 1
	kindIPv6
	kindExternalIPv4
	kindExternalIPv6
	kindLocator
)

func (e Entry) encode() string {
	b := []byte{kindIPv4, 0}
	if e.Prefix.IsValid() {
		if e.Prefix.Addr().Is6() {
			b[0] = kindIPv6
		}
		if e.External {
			b[0] += kindExternalIPv4 - kindIPv4
			b = binary.BigEndian.AppendUint64(b, e.Rank)
		}
		b = append(b, byte(e.Prefix.Bits()))
		b = append(b, e.Prefix.Addr().AsSlice()[:(e.Prefix.Bits()+7)/8]...)
	} else {
		b[0] = kindLocator
		b = append(binary.BigEndian.AppendUint16(b, e.Port), e.Locator...)
	}
	b[1] = byte(len(b) - 2)
	return string(b)
}

// decodeEntry is false for an entry of an unknown kind or a wrong form.
func decodeEntry(encoded string) (Entry, bool) {
	kind, value := encoded[0], []byte(encoded[2:])
	var e Entry
	switch kind {
	case kindLocator:
		if len(value) < 2 || len(value) > 2+MaxLocator {
			return e, false
		}
		return Entry{Port: binary.BigEndian.Uint16(value), Locator: string(value[2:])}, true
	case kindExternalIPv4, kindExternalIPv6:
		if len(value) < 8 {
			return e, false
		}
		e.External, e.Rank, value = true, binary.BigEndian.Uint64(value), value[8:]
	case kindIPv4, kindIPv6:
	default:
		return e, false
	}
	address := make([]byte, 16)
	if kind == kindIPv4 || kind == kindExternalIPv4 {
		address = address[:4]
	}
	if len(value) == 0 || len(value)-1 != (int(value[0])+7)/8 {
		return e, false
	}
	copy(address, value[1:])
	network, _ := netip.AddrFromSlice(address)
	e.Prefix = netip.PrefixFrom(network, int(value[0]))
	return e, e.Prefix.IsValid()
}

var errTruncated = errors.New("directory message is cut short")

// entriesOf yields the encoded entries of a body that passed checkBody.
func entriesOf(body string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for body != "" {
			length := 2 + int(body[1])
			if !yield(body[:length]) {
				return
			}
			body = body[length:]
		}
	}
}

func checkBody(body []byte) error {
	for len(body) > 0 {
		if len(body) < 2 || len(body) < 2+int(body[1]) {
			return errTruncated
		}
		body = body[2+int(body[1]):]
	}
	return nil
}
