package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// MaxTTL takes a request through the whole network.
const MaxTTL = math.MaxUint8

// addressPrefix and a node's id make its address in a message. That is its real
// address too, unless the pools are changed.
const addressPrefix = "\xfd\x77\x65\x66\x74\x00\x00\x00\x00\x00\x00\x00"

// Extensions (section 9). Those from firstMandatory on may not be skipped.
const (
	extensionTTL = iota + 64
	extensionLastHop
	extensionHello

	firstMandatory = 128
)

type extensions struct {
	ttl     *uint8
	lastHop *sdk.NodeID
	hello   *ondemand.Hello
}

func begin(kind, flags, count byte) []byte {
	const usualSize = 64
	return append(make([]byte, 0, usualSize), kind, flags, 0, count)
}

func flag(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func appendAddress(data []byte, node sdk.NodeID) []byte {
	return binary.BigEndian.AppendUint32(append(data, addressPrefix...), uint32(node))
}

func (e extensions) append(data []byte) []byte {
	if e.ttl != nil {
		data = append(data, extensionTTL, 1, *e.ttl)
	}
	if e.lastHop != nil {
		data = binary.BigEndian.AppendUint32(append(data, extensionLastHop, 4), uint32(*e.lastHop))
	}
	if e.hello != nil {
		for piece := range slices.Chunk(compact.Encode(e.hello.Layout), math.MaxUint8) {
			data = append(append(data, extensionHello, byte(len(piece))), piece...)
		}
	}
	return data
}

// reader gives zeros after its first error.
type reader struct {
	data []byte
	err  error
}

func (in *reader) fail(err error) {
	if in.err == nil {
		in.err, in.data = err, nil
	}
}

func (in *reader) take(size int) []byte {
	if len(in.data) < size {
		in.fail(compact.ErrTruncated)
		return make([]byte, size)
	}
	taken := in.data[:size]
	in.data = in.data[size:]
	return taken
}

func (in *reader) byte() byte { return in.take(1)[0] }

// count skips a reserved byte, or a reply's prefix size, and reads the next.
func (in *reader) count() byte { return in.take(2)[1] }

func (in *reader) uint32() uint32 { return binary.BigEndian.Uint32(in.take(4)) }

func (in *reader) address() sdk.NodeID {
	if string(in.take(len(addressPrefix))) != addressPrefix {
		in.fail(errors.New("an address is not a node's"))
	}
	return sdk.NodeID(in.uint32())
}

func (in *reader) extensions() extensions {
	var found extensions
	var hello []byte
	for len(in.data) > 0 {
		kind := in.byte()
		value := in.take(int(in.byte()))
		switch {
		case kind == extensionTTL && len(value) == 1:
			found.ttl = &value[0]
		case kind == extensionLastHop && len(value) == 4:
			found.lastHop = new(sdk.NodeID(binary.BigEndian.Uint32(value)))
		case kind == extensionHello:
			hello = append(hello, value...)
		case kind >= firstMandatory:
			in.fail(fmt.Errorf("extension %d is unknown, and may not be skipped", kind))
		}
	}
	if hello != nil {
		found.hello = &ondemand.Hello{}
		if err := compact.Decode(hello, found.hello.Layout); err != nil {
			in.fail(fmt.Errorf("in the hello: %w", err))
		}
	}
	return found
}
