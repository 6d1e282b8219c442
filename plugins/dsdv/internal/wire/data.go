package wire

import (
	"encoding/binary"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// What tables A.4 and A.5 dictate.
const (
	// UnicastSize and BroadcastSize include the padding to a multiple of four.
	UnicastSize   = 12
	BroadcastSize = 20

	typeUnicast     = 0
	typeBroadcast   = 1
	broadcastFields = 17
	bitmapNodes     = 32
)

// Our extension of table A.5 is a mark, a count, and the ids of the gateways
// that the bitmap cannot name.
const (
	gatewayMark = "gw"
	// GatewaySize is what each such gateway adds to the header.
	GatewaySize = 4
	// MaxHeaderSize is the most that a length field can say.
	MaxHeaderSize = 252
	// everyNode, as the count, makes a gateway of each receiver.
	everyNode = 255
)

// Priority is the QoS field of table A.4.
type Priority uint8

// The priorities, lowest first.
const (
	Bulk Priority = iota
	Interactive
	Video
	Voice
	// Priorities is their number.
	Priorities
)

// Data is the header of a data PDU (table A.3).
type Data struct {
	Broadcast bool
	// Source is the node at which the frame entered the mesh.
	Source sdk.MAC

	// Priority and HopLimit belong to unicast.
	Priority Priority
	HopLimit uint8

	// Sequence and PathLength belong to broadcast.
	Sequence   uint32
	PathLength uint8
	bitmap     uint32
	extension  []byte
}

// AppendUnicast appends the header of table A.4.
func AppendUnicast(b []byte, source sdk.MAC, priority Priority, hopLimit uint8) []byte {
	b = append(b, UnicastSize, typeUnicast)
	b = append(b, source[:]...)
	return append(b, byte(priority), hopLimit, 0, 0)
}

// AppendBroadcast appends the header of table A.5. If naming the gateways would
// take it past room bytes, it asks every receiver to relay instead.
func AppendBroadcast(b []byte, header *Data, gateways []sdk.NodeID, room int) []byte {
	var bitmap uint32
	beyond := 0
	for _, node := range gateways {
		if node < bitmapNodes {
			bitmap |= 1 << node
		} else {
			beyond++
		}
	}
	size, count := BroadcastSize+beyond*GatewaySize, byte(beyond)
	if size > min(room, MaxHeaderSize) {
		size, count = BroadcastSize, everyNode
	}

	b = append(b, byte(size), typeBroadcast)
	b = append(b, header.Source[:]...)
	b = binary.BigEndian.AppendUint32(b, header.Sequence)
	b = binary.BigEndian.AppendUint32(b, bitmap)
	b = append(b, header.PathLength)
	if beyond == 0 {
		return append(b, 0, 0, 0)
	}
	b = append(append(b, gatewayMark...), count)
	for _, node := range gateways {
		if node >= bitmapNodes && count != everyNode {
			b = binary.BigEndian.AppendUint32(b, uint32(node))
		}
	}
	return b
}

// Parse decodes the header of pdu, to which it keeps a reference, and returns
// the Ethernet frame.
func (d *Data) Parse(pdu []byte) (frame []byte, err error) {
	if len(pdu) < UnicastSize || len(pdu) < int(pdu[0]) {
		return nil, ErrTruncated
	}
	size := int(pdu[0])
	*d = Data{Broadcast: pdu[1] == typeBroadcast, Source: sdk.MAC(pdu[2:])}
	switch {
	case pdu[1] > typeBroadcast:
		return nil, ErrType
	case !padded(size, UnicastSize) || d.Broadcast && size < BroadcastSize:
		return nil, ErrHeaderLength
	case d.Broadcast:
		d.Sequence, d.bitmap = binary.BigEndian.Uint32(pdu[8:]), binary.BigEndian.Uint32(pdu[12:])
		d.PathLength, d.extension = pdu[16], pdu[broadcastFields:size]
	default:
		d.HopLimit = pdu[9]
		if pdu[8] < byte(Priorities) {
			d.Priority = Priority(pdu[8])
		}
	}
	return pdu[size:], nil
}

// Selects reports whether a parsed broadcast header makes a node a gateway.
func (d *Data) Selects(node sdk.NodeID) bool {
	if node < bitmapNodes {
		return d.bitmap&(1<<node) != 0
	}
	if len(d.extension) <= len(gatewayMark) || string(d.extension[:len(gatewayMark)]) != gatewayMark {
		return false
	}
	count, ids := int(d.extension[len(gatewayMark)]), d.extension[len(gatewayMark)+1:]
	for id := range slices.Chunk(ids[:min(len(ids), count*GatewaySize)], GatewaySize) {
		if sdk.NodeID(binary.BigEndian.Uint32(id)) == node {
			return true
		}
	}
	return count == everyNode
}
