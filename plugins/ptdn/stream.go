package ptdn

import (
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// answerLimit is how long a neighbour that passes the core's probes may leave
// the protocol unanswered. It covers a plugin's restart.
const answerLimit = 30 * time.Second

// stream is what has passed over an adjacency's present channel. Messages are
// composed only when the channel has room, so a slow link gets the latest state
// and never a backlog.
type stream struct {
	inbox  []byte
	synced bool
	heard  wire.Progress

	toldCost     uint32
	toldSynced   bool
	toldProgress wire.Progress
	records      originQueue
	relays       relayQueue
}

func (p *protocol) receive(packet sdk.Packet) {
	segment, err := wire.DecodeSegment(packet.Payload)
	if err != nil {
		p.out.Add(sdk.Malformed{From: packet.From, Reason: err.Error()})
		return
	}
	a := p.adjacencies.find(packet.From)
	if a == nil {
		return
	}
	if segment.Goodbye {
		if a.channel.Owns(segment) {
			p.takeDown(a, "it said goodbye")
		}
		return
	}
	data, opened := a.channel.Receive(p.now, segment)
	if opened {
		a.stream = stream{}
		for _, origin := range p.database.Origins() {
			a.stream.records.push(origin)
		}
	}
	if err := p.read(a, data); err != nil {
		// The stream cannot be followed past the fault. A new one loses nothing.
		p.out.Add(sdk.Malformed{From: packet.From, Reason: err.Error()})
		a.channel.Abandon(p.now)
		a.stream = stream{}
	}
}

func (p *protocol) read(a *adjacency, data []byte) error {
	a.stream.inbox = append(a.stream.inbox, data...)
	for len(a.stream.inbox) > 0 {
		message, size, err := wire.Decode(a.stream.inbox)
		if size == 0 {
			return err
		}
		a.stream.inbox = a.stream.inbox[size:]
		switch message := message.(type) {
		case wire.Hello:
			p.greeted(a, message.Cost)
		case wire.Record:
			p.receiveRecord(a, message)
		case wire.Synced:
			a.stream.synced = true
		case wire.Progress:
			a.stream.heard = message
		case wire.Request:
			p.receiveRequest(message)
		case wire.Delivery:
			p.receiveDelivery(a, message)
		}
	}
	a.stream.inbox = nil
	return nil
}

func (p *protocol) transmit() time.Duration {
	next := never
	for _, a := range p.adjacencies.all {
		if a.up() && a.channel.Unanswered(p.now) >= answerLimit {
			p.takeDown(a, "it does not answer")
		}
		if p.now >= a.quietUntil {
			p.transmitTo(a)
		}
		if p.now < a.quietUntil {
			next = min(next, a.quietUntil)
		} else {
			next = min(next, a.channel.Deadline())
		}
	}
	return next
}

func (p *protocol) transmitTo(a *adjacency) {
	for a.channel.Room() > 0 {
		message := p.compose(a)
		if message == nil {
			break
		}
		a.channel.Write(message)
	}
	link := p.interfaces[a.Interface]
	segments, repeated := a.channel.Transmit(p.now, link.MaxPayload)
	for _, segment := range segments {
		p.out.Add(sdk.Send{To: a.Neighbor, Payload: segment.Encode()})
	}
	if repeated {
		p.counters.retransmissions += uint64(len(segments))
	}
	if link.Shared && len(segments) > 0 {
		a.quietUntil = p.now + p.pause()
	}
}

// compose returns the most urgent message for a neighbour, or nil.
func (p *protocol) compose(a *adjacency) []byte {
	s := &a.stream
	if s.toldCost != a.localCost {
		s.toldCost = a.localCost
		return wire.Encode(wire.Hello{Cost: a.localCost})
	}
	if record, ok := p.nextRecord(a); ok {
		return wire.Encode(record)
	}
	if !s.toldSynced {
		s.toldSynced = true
		return wire.Encode(wire.Synced{})
	}
	if progress := p.progress(); s.toldProgress != progress {
		s.toldProgress = progress
		return wire.Encode(progress)
	}
	return s.relays.pop()
}
