package router

import (
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/sense"
	"github.com/weftnos/weft/plugins/sdk"
)

// LinkCounters count a link's control packets.
type LinkCounters struct {
	PacketsIn, PacketsOut, BytesIn, BytesOut, Malformed uint64
	// LastMalformed is why the latest malformed packet was dropped.
	LastMalformed string
}

type link struct {
	sdk.Interface
	counters LinkCounters
}

// InterfaceUp adds a link that carries control packets, or notes a change to it.
func (r *Router) InterfaceUp(now time.Duration, iface sdk.Interface) {
	r.now = now
	l := r.link(iface.Index)
	if l == nil {
		l = &link{}
		r.links = append(r.links, l)
	} else if l.Interface == iface {
		return
	}
	l.Interface = iface
	r.rib.SetMeshLink(iface.Index, true)
	r.sensor.InterfaceUp(now, iface)
	r.directory.InterfaceUp(now, iface)
	r.broadcast(sdk.InterfaceUp{Interface: iface})
}

// InterfaceDown removes a link and its neighbours.
func (r *Router) InterfaceDown(now time.Duration, index uint32) {
	r.now = now
	if r.link(index) == nil {
		return
	}
	r.links = slices.DeleteFunc(r.links, func(l *link) bool { return l.Index == index })
	r.rib.SetMeshLink(index, false)
	r.forgetNeighbors(func(n sdk.Neighbor) bool { return n.Interface == index })
	r.sensor.InterfaceDown(index)
	r.directory.InterfaceDown(index)
	r.broadcast(sdk.InterfaceDown{Index: index})
}

// LinkCounters returns the counters of a link since it last came up.
func (r *Router) LinkCounters(index uint32) LinkCounters {
	if l := r.link(index); l != nil {
		return l.counters
	}
	return LinkCounters{}
}

// Receive takes a control packet. Its Quality, if 0, is filled in from probes.
func (r *Router) Receive(now time.Duration, port uint16, packet sdk.Packet) {
	r.now = now
	l := r.link(packet.From.Interface)
	if l == nil {
		return
	}
	l.counters.PacketsIn++
	l.counters.BytesIn += uint64(len(packet.Payload))
	var err error
	switch port {
	case sense.Port:
		err = r.sensor.Receive(now, packet.From, packet.Payload)
	case directory.Port:
		err = r.directory.Receive(now, packet.From, packet.Payload)
	default:
		r.receiveForProtocol(port, packet)
	}
	if err != nil {
		r.countMalformed(packet.From, err.Error())
	}
}

func (r *Router) receiveForProtocol(port uint16, packet sdk.Packet) {
	quality, sensed := r.sensor.Quality(packet.From)
	if !sensed {
		// With no probes to say so, being heard is the sign that it is back.
		quality = 1
		r.NeighborBack(packet.From)
	}
	if packet.Quality == 0 {
		packet.Quality = quality
	}
	for _, in := range r.instances {
		if in.info.Port == port {
			r.deliver(in, packet)
		}
	}
}

func (r *Router) countMalformed(from sdk.Neighbor, reason string) {
	if l := r.link(from.Interface); l != nil {
		l.counters.Malformed++
		l.counters.LastMalformed = reason
	}
}

// send queues a packet, and is false if it is too long for its link.
func (r *Router) send(port uint16, to sdk.Neighbor, payload []byte) bool {
	l := r.link(to.Interface)
	if l == nil {
		return true
	}
	if len(payload) > l.MaxPayload {
		return false
	}
	l.counters.PacketsOut++
	l.counters.BytesOut += uint64(len(payload))
	r.outbox = append(r.outbox, outgoing{port, to, payload})
	return true
}

func (r *Router) link(index uint32) *link {
	for _, l := range r.links {
		if l.Index == index {
			return l
		}
	}
	return nil
}
