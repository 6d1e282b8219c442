package bridge

import (
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// FromLAN takes a frame from the Ethernet interface, and may alter it
// (6.3.1.1, 6.3.2.2.1).
func (b *Bridge) FromLAN(now time.Duration, frame []byte) {
	b.Counters.Accepted++
	if !wellFormed(frame) {
		b.Counters.Malformed++
		return
	}
	if etherTypeOf(frame) == b.Config.EtherType {
		b.hearBeacon(now, frame)
		return
	}
	if !b.lan.forwarding() {
		b.Counters.Filtered++
		return
	}
	b.learn(now, sourceOf(frame))
	destination := destinationOf(frame)
	if b.isLocal(destination) || isLinkLocal(destination) {
		b.Counters.Filtered++
		return
	}
	if b.Config.ClampMSS {
		clampMSS(frame, b.Config.MTU)
	}

	if node, known := b.view.Hosts[destination]; known {
		header := wire.Data{Source: b.view.MAC, Priority: classify(frame), HopLimit: b.Config.HopLimit}
		b.unicast(node, &header, frame, &b.Counters.UnicastsSent)
		return
	}
	if !isGroup(destination) {
		b.Counters.UnknownUnicasts++
	}
	b.originate(frame)
}

// FromLink takes a frame that arrived on a link, with the link's own header.
func (b *Bridge) FromLink(now time.Duration, link uint32, packet []byte) {
	if len(packet) < headerSize {
		b.Counters.Malformed++
		return
	}
	if to := destinationOf(packet); to != everyone && to != b.links[link].MAC {
		return // It was overheard.
	}
	from := b.peers[peerAddress{link, sourceOf(packet)}]
	if from == nil {
		b.Counters.Strangers++
		return
	}
	var header wire.Data
	frame, err := header.Parse(packet[headerSize:])
	switch {
	case err != nil || !wellFormed(frame):
		b.Counters.Malformed++
	case header.Broadcast:
		b.receiveBroadcast(now, from, &header, frame)
	default:
		b.receiveUnicast(now, &header, frame)
	}
}

// receiveUnicast is 6.3.1.2.
func (b *Bridge) receiveUnicast(now time.Duration, header *wire.Data, frame []byte) {
	destination := destinationOf(frame)
	node, remote := b.view.Hosts[destination]
	switch {
	case b.isLocal(destination):
		b.deliver(now, frame)
	case !remote:
		// The sender's table is behind ours, so the host was last seen here or beyond.
		b.Counters.UnknownUnicasts++
		b.deliver(now, frame)
	case header.HopLimit <= 1:
		b.Counters.HopLimitExceeded++
	default:
		header.HopLimit--
		b.unicast(node, header, frame, &b.Counters.UnicastsRelayed)
	}
}

func (b *Bridge) unicast(node sdk.NodeID, header *wire.Data, frame []byte, sent *uint64) {
	next := b.view.Paths[node]
	if next == nil {
		b.Counters.NoPath++
		return
	}
	link := b.links[next.Interface]
	if wire.UnicastSize+len(frame) > link.MTU {
		b.Counters.TooBig++
		return
	}
	head := appendHeader(b.head, next.Link, link.MAC, b.Config.EtherType)
	head = wire.AppendUnicast(head, header.Source, header.Priority, header.HopLimit)
	b.ports.Transmit(link.Index, header.Priority, head, frame)
	*sent++
}

func (b *Bridge) deliver(now time.Duration, frame []byte) {
	if b.isLocal(sourceOf(frame)) {
		b.suspectLoop(now)
	}
	// A beacon from afar would pass for a node on this LAN.
	if b.lan.forwarding() && etherTypeOf(frame) != b.Config.EtherType {
		b.Counters.Delivered++
		b.ports.Deliver(frame)
	}
}
