package wire

import (
	"encoding/binary"

	"github.com/weftnos/weft/plugins/sdk"
)

// A beacon is our own PDU, by which nodes on one LAN find each other. It starts
// as a data header does, with a type that the standard does not use.
const (
	beaconSize    = 8
	typeBeacon    = 0xFE
	beaconVersion = 1
)

// AppendBeacon appends a node's beacon.
func AppendBeacon(b []byte, node sdk.NodeID) []byte {
	return binary.BigEndian.AppendUint32(append(b, beaconSize, typeBeacon, beaconVersion, 0), uint32(node))
}

// ParseBeacon returns the sender of a beacon, if pdu is one.
func ParseBeacon(pdu []byte) (node sdk.NodeID, ok bool) {
	if len(pdu) < beaconSize || pdu[1] != typeBeacon || pdu[2] != beaconVersion {
		return 0, false
	}
	return sdk.NodeID(binary.BigEndian.Uint32(pdu[4:])), true
}
