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
	sources  map[sdk.MAC]*source
	// plans are by the peer that a frame came from; nil is this node.
	plans map[*routing.Peer]*plan
}

// source is which of one node's broadcasts have been here.
type source struct{ received, relayed window }

func (b *Bridge) originate(frame []byte) {
	header := wire.Data{Source: b.view.MAC, Sequence: b.flood.sequence, PathLength: 1}
	b.flood.sequence++
	b.broadcast(nil, &header, frame, &b.Counters.BroadcastsSent)
}

// receiveBroadcast is 6.3.2.2.2, except that a later copy may still make this
// node a gateway. Its sender counts on that, and cannot know it was overtaken.
func (b *Bridge) receiveBroadcast(now time.Duration, from *routing.Peer, header *wire.Data, frame []byte) {
	if header.Source == b.view.MAC {
		b.Counters.Duplicates++
		return
	}
	seen := b.sourceFor(header.Source)
	if seen == nil {
		b.Counters.SourcesRefused++
		return
	}
	if seen.received.admit(now, header.Sequence) {
		b.deliver(now, frame)
	} else {
		b.Counters.Duplicates++
	}
	switch {
	case !header.Selects(b.view.Node) || !seen.relayed.admit(now, header.Sequence):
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

func (b *Bridge) sourceFor(node sdk.MAC) *source {
	known := b.flood.sources[node]
	if known == nil && len(b.flood.sources) < MaxSources {
		known = &source{}
		b.flood.sources[node] = known
	}
	return known
}

func (b *Bridge) ageSources(now time.Duration) {
	const idle = time.Minute
	for node, seen := range b.flood.sources {
		if now > seen.received.admitted+idle {
			delete(b.flood.sources, node)
		}
	}
}
