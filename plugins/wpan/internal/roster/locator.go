package roster

import (
	"encoding/binary"
	"math"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// The layout of a [Locator].
const (
	versionAt  = 0
	flagsAt    = 1
	panAt      = 2
	addressAt  = 4
	levelAt    = 6
	parentAt   = 7
	childrenAt = 11
	maxLocator = 64

	version = 1
	// openEnded says that the list of children was cut short.
	openEnded = 0x01
)

// Place is a device's place in the tree.
type Place struct {
	PAN     uint16
	Address wire.Address
	Level   uint8
	Parent  sdk.NodeID
	// Children are in ascending order.
	Children []sdk.NodeID
}

// Locator is an encoded [Place]. Children are a varint each: the difference
// from the one before.
type Locator []byte

// Locator encodes a place.
func (p Place) Locator() Locator {
	value := make([]byte, childrenAt, maxLocator)
	value[versionAt], value[levelAt] = version, p.Level
	binary.LittleEndian.PutUint16(value[panAt:], p.PAN)
	binary.LittleEndian.PutUint16(value[addressAt:], uint16(p.Address))
	binary.LittleEndian.PutUint32(value[parentAt:], uint32(p.Parent))
	var previous sdk.NodeID
	for _, child := range p.Children {
		longer := binary.AppendUvarint(value, uint64(child-previous))
		if len(longer) > maxLocator {
			value[flagsAt] |= openEnded
			break
		}
		value, previous = longer, child
	}
	return value
}

func (l Locator) valid() bool { return len(l) >= childrenAt && l[versionAt] == version }
func (l Locator) pan() uint16 { return binary.LittleEndian.Uint16(l[panAt:]) }

func (l Locator) parent() sdk.NodeID {
	return sdk.NodeID(binary.LittleEndian.Uint32(l[parentAt:]))
}

// Address is the device's short address.
func (l Locator) Address() wire.Address {
	return wire.Address(binary.LittleEndian.Uint16(l[addressAt:]))
}

// Level is the device's tree level.
func (l Locator) Level() uint8 { return l[levelAt] }

// vouchesFor reports whether a node is among the children, or past the end of
// a list that was cut short.
func (l Locator) vouchesFor(node sdk.NodeID) bool {
	var child uint64
	for rest := l[childrenAt:]; len(rest) > 0; {
		step, length := binary.Uvarint(rest)
		if length <= 0 || step > math.MaxUint32 {
			return false
		}
		if child += step; child >= uint64(node) {
			return child == uint64(node)
		}
		rest = rest[length:]
	}
	return l[flagsAt]&openEnded != 0
}
