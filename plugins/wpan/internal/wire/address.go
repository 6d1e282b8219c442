// Package wire encodes the frames of the IEEE 802.15.5 low-rate mesh sublayer
// (5.3). As in IEEE 802.15.4, numbers are little-endian and the first subfield
// of an octet takes its lowest bits.
package wire

import (
	"fmt"

	"github.com/weftnos/weft/plugins/sdk"
)

// Address is a 16-bit mesh address, or the address of a group.
type Address uint16

// Addresses with a fixed meaning.
const (
	Coordinator Address = 0
	Unassigned  Address = 0xfffe
	Everyone    Address = 0xffff
)

// AnyPAN is the PAN identifier of a device that is in no network.
const AnyPAN uint16 = 0xffff

// Extended is a 64-bit device address. Zero stands for no device.
type Extended uint64

// localPrefix is the locally administered half of every extended address.
const localPrefix Extended = 0x02574546 << 32

// ExtendedOf returns the extended address of a node.
func ExtendedOf(node sdk.NodeID) Extended { return localPrefix | Extended(node) }

// Node undoes [ExtendedOf].
func (e Extended) Node() sdk.NodeID { return sdk.NodeID(e) }

func (e Extended) String() string { return fmt.Sprintf("%016x", uint64(e)) }

// Block is a run of addresses. The first is the holder's own, and the rest are
// for its descendants.
type Block struct{ Begin, End Address }

// NoBlock is the block of a device that has no address.
var NoBlock = Block{Unassigned, Unassigned}

// Valid reports whether b holds at least one assignable address.
func (b Block) Valid() bool { return b.Begin <= b.End && b.End < Unassigned }

// Size is the number of addresses in b.
func (b Block) Size() int {
	if !b.Valid() {
		return 0
	}
	return int(b.End-b.Begin) + 1
}

// Holds reports whether an address lies in b.
func (b Block) Holds(address Address) bool {
	return b.Begin <= address && address <= b.End && b.End < Unassigned
}

// Encloses reports whether inner can be the block of a descendant of b's holder.
func (b Block) Encloses(inner Block) bool {
	return b.Valid() && inner.Valid() && b.Begin < inner.Begin && inner.End <= b.End
}

func (b Block) String() string { return fmt.Sprintf("%d-%d", b.Begin, b.End) }
