// Package wire encodes SWMR's messages. The paper gives no format.
package wire

import (
	"errors"
	"fmt"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const version = 1

// MaxRelays is the most nodes between the ends of a path.
const MaxRelays = 254

type kind uint8

const (
	kindHello kind = iota + 1
	kindRequest
	kindReply
	kindOffer
	kindError
)

// Message has exactly one of its parts.
type Message struct {
	Sender  sdk.NodeID
	Hello   *Hello
	Request *Request
	Reply   *Reply
	Offer   *Offer
	Error   *Error
}

// Hello carries its sender's sequence number.
type Hello struct {
	Seq uint32
	ondemand.Hello
}

// Discovery names one flood, and all that answers it.
type Discovery struct {
	Source sdk.NodeID
	Number uint16
	Target sdk.NodeID
}

// Path lists the relays between a source and a target, from the source.
type Path []sdk.NodeID

// Request is the RREQ.
type Request struct {
	Discovery
	// Seq is the target's newest number that is known on the way, if SeqKnown.
	SeqKnown bool
	Seq      uint32
	// Exhaustive asks every node to relay, even if that seems redundant.
	Exhaustive bool
	// Back is the sender's route to the source.
	Back ondemand.Advert
	Path Path
}

// Reply is the RREP. It is meant for the node before its sender on Path.
type Reply struct {
	Discovery
	// Second marks the second of the two primary paths.
	Second bool
	// Route is the sender's to the target.
	Route ondemand.Advert
	// Other is the other primary path, if it is known.
	Path, Other Path
}

// Offer is the RREP_AP: the sender can be a backup for the node To.
type Offer struct {
	Discovery
	To    sdk.NodeID
	Route ondemand.Advert
}

// Error is the RERR.
type Error struct{ Unreachable []sdk.NodeID }

// Encode returns the message's bytes.
func (m Message) Encode() []byte { return compact.Encode(m.layout) }

// Decode reads a message.
func Decode(data []byte) (Message, error) {
	var m Message
	err := compact.Decode(data, m.layout)
	return m, err
}

func (m *Message) kind() kind {
	switch {
	case m.Request != nil:
		return kindRequest
	case m.Reply != nil:
		return kindReply
	case m.Offer != nil:
		return kindOffer
	case m.Error != nil:
		return kindError
	default:
		return kindHello
	}
}

func (m *Message) layout(c *compact.Coder) {
	format, is := uint8(version), m.kind()
	if compact.Number(c, &format); format != version {
		c.Fail(fmt.Errorf("version %d is not %d", format, version))
	}
	if compact.Number(c, &is); is < kindHello || is > kindError {
		c.Fail(fmt.Errorf("type %d is unknown", is))
	}
	compact.Number(c, &m.Sender)
	compact.Part(c, is == kindHello, &m.Hello, (*Hello).layout)
	compact.Part(c, is == kindRequest, &m.Request, (*Request).layout)
	compact.Part(c, is == kindReply, &m.Reply, (*Reply).layout)
	compact.Part(c, is == kindOffer, &m.Offer, (*Offer).layout)
	compact.Part(c, is == kindError, &m.Error, (*Error).layout)
}

func (h *Hello) layout(c *compact.Coder) {
	compact.Number(c, &h.Seq)
	h.Layout(c)
}

func (d *Discovery) layout(c *compact.Coder) {
	compact.Number(c, &d.Source)
	compact.Number(c, &d.Number)
	compact.Number(c, &d.Target)
}

func (p *Path) layout(c *compact.Coder) {
	if compact.List(c, (*[]sdk.NodeID)(p), compact.Number); len(*p) > MaxRelays {
		c.Fail(errors.New("the path has too many relays"))
	}
}

func (r *Request) layout(c *compact.Coder) {
	r.Discovery.layout(c)
	compact.Flags(c, &r.SeqKnown, &r.Exhaustive)
	compact.Number(c, &r.Seq)
	r.Back.Layout(c)
	r.Path.layout(c)
}

func (r *Reply) layout(c *compact.Coder) {
	r.Discovery.layout(c)
	compact.Flags(c, &r.Second)
	r.Route.Layout(c)
	r.Path.layout(c)
	r.Other.layout(c)
}

func (o *Offer) layout(c *compact.Coder) {
	o.Discovery.layout(c)
	compact.Number(c, &o.To)
	o.Route.Layout(c)
}

func (e *Error) layout(c *compact.Coder) { compact.List(c, &e.Unreachable, compact.Number) }
