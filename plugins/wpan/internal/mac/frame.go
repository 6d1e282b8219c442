package mac

import (
	"encoding/binary"
	"errors"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// MaxFrame is aMaxPHYPacketSize less the frame check sequence, whose job the
// link beneath does.
const MaxFrame = 127 - 2

// Type is a frame type of IEEE 802.15.4.
type Type uint8

// The frame types.
const (
	Beacon Type = iota
	Data
	acknowledgement
	Command
)

// The first octet of a [Command] frame's payload.
const (
	AssociationRequest  = 0x01
	AssociationResponse = 0x02
	Disassociation      = 0x03
	BeaconRequest       = 0x07
)

// Association statuses.
const (
	Associated = 0x00
	Denied     = 0x02
)

// Reasons for a [Disassociation].
const (
	ParentWishes = 0x01
	ChildWishes  = 0x02
)

var commandLengths = map[byte]int{AssociationRequest: 2, AssociationResponse: 4, Disassociation: 2, BeaconRequest: 1}

// The frame control field.
const (
	typeMask   = 0x0007
	security   = 1 << 3
	ackRequest = 1 << 5
	onePAN     = 1 << 6
	toShort    = 2 << 10
	toExtended = 3 << 10
	version06  = 1 << 12
	// Sources are always extended, as short addresses change with the tree.
	fromExtended = 3 << 14

	addressingMask = onePAN | toExtended | fromExtended
)

// beaconFields are a superframe specification without superframes, and empty
// lists of guaranteed slots and pending addresses.
var beaconFields = []byte{0xff, 0x0f, 0, 0}

var (
	errTruncated = errors.New("truncated MAC frame")
	order        = binary.LittleEndian
)

// Frame is a MAC frame.
type Frame struct {
	Type       Type
	AckRequest bool
	Sequence   uint8
	PAN        uint16
	// To is zero for a broadcast.
	To, From wire.Extended
	Payload  []byte
}

func (f *Frame) addressing() uint16 {
	switch {
	case f.Type == acknowledgement:
		return 0
	case f.Type == Beacon:
		return fromExtended
	case f.To == 0:
		return onePAN | toShort | fromExtended
	default:
		return onePAN | toExtended | fromExtended
	}
}

// Encode returns the frame's octets.
func (f *Frame) Encode() []byte {
	control := uint16(f.Type) | version06 | f.addressing()
	if f.AckRequest {
		control |= ackRequest
	}
	data := order.AppendUint16(make([]byte, 0, 21+len(f.Payload)), control)
	data = append(data, f.Sequence)
	if f.Type == acknowledgement {
		return data
	}
	data = order.AppendUint16(data, f.PAN)
	switch control & toExtended {
	case toShort:
		data = order.AppendUint16(data, uint16(wire.Everyone))
	case toExtended:
		data = order.AppendUint64(data, uint64(f.To))
	}
	data = order.AppendUint64(data, uint64(f.From))
	if f.Type == Beacon {
		data = append(data, beaconFields...)
	}
	return append(data, f.Payload...)
}

// Decode parses a frame in one of the forms that [Frame.Encode] writes.
func Decode(data []byte) (Frame, error) {
	if len(data) < 3 {
		return Frame{}, errTruncated
	}
	if len(data) > MaxFrame {
		return Frame{}, errors.New("MAC frame longer than 127 octets")
	}
	control := order.Uint16(data)
	frame := Frame{Type: Type(control & typeMask), AckRequest: control&ackRequest != 0, Sequence: data[2]}
	if frame.Type > Command || control&security != 0 {
		return Frame{}, errors.New("unsupported kind of MAC frame")
	}
	if frame.Type == acknowledgement {
		return frame, nil
	}
	if err := frame.decodeAddressed(control, data[3:]); err != nil {
		return Frame{}, err
	}
	return frame, nil
}

func (f *Frame) decodeAddressed(control uint16, data []byte) error {
	destination := [...]int{0, 0, 2, 8}[control&toExtended>>10]
	header := 2 + destination + 8
	if f.Type == Beacon {
		header += len(beaconFields)
	}
	if len(data) < header {
		return errTruncated
	}
	f.PAN, f.Payload = order.Uint16(data), data[header:]
	f.From = wire.Extended(order.Uint64(data[2+destination:]))
	if destination == 8 {
		f.To = wire.Extended(order.Uint64(data[2:]))
	}
	shortUnicast := destination == 2 && wire.Address(order.Uint16(data[2:])) != wire.Everyone
	if control&addressingMask != f.addressing() || shortUnicast || f.From == 0 {
		return errors.New("unsupported MAC addressing")
	}
	if f.Type == Command && (len(f.Payload) == 0 || commandLengths[f.Payload[0]] != len(f.Payload)) {
		return errors.New("unsupported MAC command")
	}
	return nil
}
