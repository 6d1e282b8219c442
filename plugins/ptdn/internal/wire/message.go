package wire

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// MaxMessage is the greatest length of a message. The largest table fits.
const MaxMessage = 1 << 20

const (
	typeHello = iota + 1
	typeRecord
	typeSynced
	typeProgress
	typeRequest
	typeDelivery
)

// Message is an item of a stream.
type Message interface {
	// encode returns the type and the body.
	encode() []byte
}

// Digest names one state of the link-state database.
type Digest uint64

func (d Digest) String() string { return fmt.Sprintf("%016x", uint64(d)) }

// Hello begins a stream, and recurs when the sender's cost for the link changes.
type Hello struct{ Cost uint32 }

// Synced follows the records that the sender held when the stream began.
type Synced struct{}

// Progress says that the sender has installed, from the table for a digest,
// every route of up to Depth links.
type Progress struct {
	Digest Digest
	Depth  uint16
}

// Envelope addresses a message that crosses the domain.
type Envelope struct {
	Digest Digest
	// Node is the one whose table it is.
	Node     sdk.NodeID
	HopLimit uint16
}

// Request asks the dominant node for a table.
type Request struct{ Envelope }

// Delivery answers a [Request].
type Delivery struct {
	Envelope
	// Table comes from [EncodeTable]. Relays do not look inside.
	Table []byte
}

func (m Hello) encode() []byte { return put(nil, typeHello, uint64(m.Cost)) }
func (Synced) encode() []byte  { return put(nil, typeSynced) }

func (m Progress) encode() []byte {
	return put(nil, typeProgress, uint64(m.Digest), uint64(m.Depth))
}

func (m Request) encode() []byte {
	return put(nil, typeRequest, uint64(m.Digest), uint64(m.Node), uint64(m.HopLimit))
}

func (m Delivery) encode() []byte {
	return append(put(nil, typeDelivery, uint64(m.Digest), uint64(m.Node), uint64(m.HopLimit)), m.Table...)
}

// Encode returns a message as it stands in a stream.
func Encode(m Message) []byte {
	body := m.encode()
	return append(put(nil, uint64(len(body))), body...)
}

// Decode parses the first message of a stream and returns how many bytes it
// took, which is 0 while it is incomplete. A message of an unknown type is nil.
// Bytes that follow the known fields are skipped too, for later versions.
func Decode(stream []byte) (Message, int, error) {
	length, prefix := binary.Uvarint(stream)
	if prefix < 0 || length > MaxMessage {
		return nil, 0, errors.New("message is longer than 1 MiB")
	}
	size := prefix + int(length)
	if prefix == 0 || len(stream) < size {
		return nil, 0, nil
	}
	r := &reader{rest: stream[prefix:size]}
	message := r.message()
	if r.err != nil {
		return nil, 0, r.err
	}
	return message, size, nil
}

func (r *reader) message() Message {
	switch r.field("message type", 0, math.MaxUint64) {
	case typeHello:
		return Hello{Cost: r.cost()}
	case typeRecord:
		return r.record()
	case typeSynced:
		return Synced{}
	case typeProgress:
		return Progress{Digest: r.digest(), Depth: uint16(r.field("depth", 0, math.MaxUint16))}
	case typeRequest:
		return Request{Envelope: r.envelope()}
	case typeDelivery:
		envelope := r.envelope()
		return Delivery{Envelope: envelope, Table: r.rest}
	default:
		return nil
	}
}

func (r *reader) cost() uint32 { return uint32(r.field("cost", 1, paths.MaxCost)) }

func (r *reader) envelope() Envelope {
	return Envelope{
		Digest:   r.digest(),
		Node:     r.node("node"),
		HopLimit: uint16(r.field("hop limit", 0, paths.MaxNodes)),
	}
}
