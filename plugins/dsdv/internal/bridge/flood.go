package bridge

import (
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// flood is the state of 6.3.2.
type flood struct {
	sequence uint32
	windows  map[sdk.MAC]*window
	// plans are by the peer that a frame came from; nil is this node.
	plans map[*routing.Peer]*plan
}

func (b *Bridge) originate(frame []byte) {
	header := wire.Data{Source: b.view.MAC, Sequence: b.flood.sequence, PathLength: 1}
	b.flood.sequence++
	b.broadcast(nil, &header, frame, &b.Counters.BroadcastsSent)
}

// receiveBroadcast is 6.3.2.2.2.
func (b *Bridge) receiveBroadcast(now time.Duration, from *routing.Peer, header *wire.Data, frame []byte) {
	if !b.isNew(now, header) {
		return
	}
	b.deliver(now, frame)
	switch {
	case !header.Selects(b.view.Node):
	case header.PathLength >= b.Config.HopLimit:
		b.Counters.HopLimitExceeded++
	default:
		header.PathLength++
		b.broadcast(from, header, frame, &b.Counters.BroadcastsRelayed)
	}
}

func (b *Bridge) broadcast(from *routing.Peer, header *wire.Data, frame []byte, sent *uint64) {
	plan, priority, fitted := b.planFor(from), classify(frame), false
	for _, index := range plan.links {
		link := b.links[index]
		room := link.MTU - len(frame)
		if room < wire.BroadcastSize {
			b.Counters.TooBig++
			continue
		}
		head := appendHeader(b.head, everyone, link.MAC, b.Config.EtherType)
		b.ports.Transmit(index, priority, wire.AppendBroadcast(head, header, plan.gateways, room), frame)
		fitted = true
	}
	if fitted {
		*sent++
	}
}

func (b *Bridge) isNew(now time.Duration, header *wire.Data) bool {
	if header.Source == b.view.MAC {
		b.Counters.Duplicates++
		return false
	}
	w := b.flood.windows[header.Source]
	if w == nil {
		if len(b.flood.windows) >= MaxSources {
			b.Counters.SourcesRefused++
			return false
		}
		w = &window{}
		b.flood.windows[header.Source] = w
	}
	if !w.admit(now, header.Sequence) {
		b.Counters.Duplicates++
		return false
	}
	return true
}

func (b *Bridge) ageWindows(now time.Duration) {
	const idle = time.Minute
	for source, w := range b.flood.windows {
		if now > w.admitted+idle {
			delete(b.flood.windows, source)
		}
	}
}
