package main

import (
	"encoding/binary"
	"errors"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	wireVersion = 1
	// maxTrail keeps an advertisement within the smallest IPv6 packet.
	maxTrail = 128
)

// advertisement says how the sender reaches one node.
type advertisement struct {
	destination sdk.NodeID
	// trail runs from the sender to the destination. Empty, it withdraws.
	trail []sdk.NodeID
}

func (a advertisement) encode() []byte {
	packet := binary.BigEndian.AppendUint32([]byte{wireVersion}, uint32(a.destination))
	for _, node := range a.trail {
		packet = binary.BigEndian.AppendUint32(packet, uint32(node))
	}
	return packet
}

func decode(packet []byte) (advertisement, error) {
	if len(packet) < 5 || len(packet)%4 != 1 || len(packet) > 5+4*maxTrail {
		return advertisement{}, errors.New("wrong length")
	}
	if packet[0] != wireVersion {
		return advertisement{}, errors.New("unknown version")
	}
	a := advertisement{destination: sdk.NodeID(binary.BigEndian.Uint32(packet[1:]))}
	for rest := packet[5:]; len(rest) > 0; rest = rest[4:] {
		a.trail = append(a.trail, sdk.NodeID(binary.BigEndian.Uint32(rest)))
	}
	if len(a.trail) > 0 && a.trail[len(a.trail)-1] != a.destination {
		return advertisement{}, errors.New("the trail ends elsewhere")
	}
	return a, nil
}
