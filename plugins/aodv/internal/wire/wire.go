// Package wire encodes the messages of RFC 3561, section 5, with IPv6 addresses.
package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	typeRequest = iota + 1
	typeReply
	typeError
	typeAck
)

const (
	flagGratuitous      = 0x20
	flagDestinationOnly = 0x10
	flagUnknownSeq      = 0x08
	flagAckRequired     = 0x40
	flagNoDelete        = 0x80
)

// Message is a [Request], a [Reply], an [Error] or an [Ack].
type Message interface{ Encode() []byte }

// Request is the RREQ (5.1).
type Request struct {
	Gratuitous, DestinationOnly, UnknownSeq bool

	HopCount                      uint8
	ID                            uint32
	Destination, Originator       sdk.NodeID
	DestinationSeq, OriginatorSeq uint32
	// TTL stands in for the IP header's, which is always 255.
	TTL uint8
	// LastHop is the originator's neighbour on the way, in AOMDV.
	LastHop *sdk.NodeID
}

// Reply is the RREP (5.2).
type Reply struct {
	AckRequired bool

	HopCount                uint8
	Destination, Originator sdk.NodeID
	DestinationSeq          uint32
	// Lifetime is in milliseconds.
	Lifetime uint32
	// LastHop is the destination's neighbour on the way, in AOMDV.
	LastHop *sdk.NodeID
	// Hello is set in a hello (6.9).
	Hello *ondemand.Hello
}

// Error is the RERR (5.3).
type Error struct {
	NoDelete    bool
	Unreachable []Unreachable
}

// Unreachable is a destination of an [Error].
type Unreachable struct {
	Node sdk.NodeID
	Seq  uint32
}

// Ack is the RREP-ACK (5.4).
type Ack struct{}

// Encode implements [Message].
func (r Request) Encode() []byte {
	flags := flag(r.Gratuitous, flagGratuitous) | flag(r.DestinationOnly, flagDestinationOnly) | flag(r.UnknownSeq, flagUnknownSeq)
	data := binary.BigEndian.AppendUint32(begin(typeRequest, flags, r.HopCount), r.ID)
	data = binary.BigEndian.AppendUint32(appendAddress(data, r.Destination), r.DestinationSeq)
	data = binary.BigEndian.AppendUint32(appendAddress(data, r.Originator), r.OriginatorSeq)
	return extensions{ttl: &r.TTL, lastHop: r.LastHop}.append(data)
}

// Encode implements [Message].
func (r Reply) Encode() []byte {
	data := begin(typeReply, flag(r.AckRequired, flagAckRequired), r.HopCount)
	data = binary.BigEndian.AppendUint32(appendAddress(data, r.Destination), r.DestinationSeq)
	data = binary.BigEndian.AppendUint32(appendAddress(data, r.Originator), r.Lifetime)
	return extensions{lastHop: r.LastHop, hello: r.Hello}.append(data)
}

// Encode implements [Message].
func (e Error) Encode() []byte {
	data := begin(typeError, flag(e.NoDelete, flagNoDelete), uint8(len(e.Unreachable)))
	for _, lost := range e.Unreachable {
		data = binary.BigEndian.AppendUint32(appendAddress(data, lost.Node), lost.Seq)
	}
	return data
}

// Encode implements [Message].
func (Ack) Encode() []byte { return []byte{typeAck, 0} }

// Decode reads a message.
func Decode(data []byte) (Message, error) {
	in := &reader{data: data}
	kind, flags := in.byte(), in.byte()
	var message Message
	switch kind {
	case typeRequest:
		message = in.request(flags)
	case typeReply:
		message = in.reply(flags)
	case typeError:
		message = in.routeError(flags)
	case typeAck:
		message = Ack{}
	default:
		in.fail(fmt.Errorf("type %d is unknown", kind))
	}
	return message, in.err
}

func (in *reader) request(flags byte) Request {
	r := Request{
		Gratuitous: flags&flagGratuitous != 0, DestinationOnly: flags&flagDestinationOnly != 0, UnknownSeq: flags&flagUnknownSeq != 0,
		HopCount: in.count(), ID: in.uint32(),
		Destination: in.address(), DestinationSeq: in.uint32(),
		Originator: in.address(), OriginatorSeq: in.uint32(),
		TTL: MaxTTL,
	}
	more := in.extensions()
	if r.LastHop = more.lastHop; more.ttl != nil {
		r.TTL = *more.ttl
	}
	return r
}

func (in *reader) reply(flags byte) Reply {
	r := Reply{
		AckRequired: flags&flagAckRequired != 0, HopCount: in.count(),
		Destination: in.address(), DestinationSeq: in.uint32(),
		Originator: in.address(), Lifetime: in.uint32(),
	}
	more := in.extensions()
	r.LastHop, r.Hello = more.lastHop, more.hello
	return r
}

func (in *reader) routeError(flags byte) Error {
	e := Error{NoDelete: flags&flagNoDelete != 0, Unreachable: make([]Unreachable, in.count())}
	if len(e.Unreachable) == 0 {
		in.fail(errors.New("the route error names no destination"))
	}
	for i := range e.Unreachable {
		e.Unreachable[i] = Unreachable{Node: in.address(), Seq: in.uint32()}
	}
	return e
}
