package sim

import (
	"fmt"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/plugins/sdk"
)

// Core is the [Packet.Protocol] of link probes and of the directory.
const Core = "core"

// Packet is a packet that a node sends.
type Packet struct {
	Time time.Duration
	From *Node
	// To is nil for a multicast.
	To *Node
	// Interface is the sender's.
	Interface sdk.Interface
	// Protocol is the name of a plugin, or [Core].
	Protocol string
	Port     uint16
	Payload  []byte
}

// Count adds up packets, and their bytes with the IPv6 and UDP headers.
type Count struct {
	Packets uint64 `json:"packets"`
	Bytes   uint64 `json:"bytes"`
}

func (c *Count) add(more Count) {
	c.Packets += more.Packets
	c.Bytes += more.Bytes
}

// Impairment is what goes wrong with control packets on every link.
type Impairment struct {
	// Loss and Duplication are shares from 0 to 1.
	Loss, Duplication float64
	// Jitter is the most that a packet is delayed, which reorders packets.
	Jitter time.Duration
}

// Impair replaces the impairment of control packets.
func (n *Network) Impair(impairment Impairment) {
	n.disturb("impair %+v", impairment)
	n.impairment = impairment
}

// Tap calls a function for every control packet that is sent from now on.
func (n *Network) Tap(tap func(Packet)) { n.taps = append(n.taps, tap) }

// Drop loses each control packet for which a function returns true. It is
// asked on arrival, with [Packet.To] set to the receiver.
func (n *Network) Drop(filter func(Packet) bool) { n.filters = append(n.filters, filter) }

// Control returns the control traffic so far of some protocols, or of all.
func (n *Network) Control(protocols ...string) Count {
	var total Count
	for _, name := range protocols {
		if count := n.control[name]; count != nil {
			total.add(*count)
		}
	}
	if len(protocols) == 0 {
		for _, count := range n.control {
			total.add(*count)
		}
	}
	return total
}

// Inject has a node multicast a payload of the caller's making on all its
// links that it fits, as if its selected protocol had.
func (node *Node) Inject(payload []byte) {
	node.network.start()
	for _, out := range node.ports {
		if len(payload) <= out.MaxPayload {
			node.sendControl(node.Plugin().Port, sdk.Neighbor{Interface: out.Index}, payload)
		}
	}
}

func (node *Node) sendControl(udpPort uint16, to sdk.Neighbor, payload []byte) {
	n, out := node.network, node.port(to.Interface)
	if out == nil || !out.announced {
		return
	}
	packet := &Packet{
		Time: n.Now(), From: node, To: n.NodeAt(to.Addr), Interface: out.Interface,
		Protocol: node.protocolAt(udpPort), Port: udpPort, Payload: payload,
	}
	if len(payload) > out.MaxPayload {
		n.Fail(fmt.Errorf("%s on node %s sent %d bytes where %d fit", packet.Protocol, node, len(payload), out.MaxPayload))
		return
	}
	if to.Addr.IsValid() && packet.To == nil {
		return
	}
	size := len(payload) + controlOverhead
	n.count(packet, size)
	out.transmit(packet.To, size, packet)
}

func (n *Network) count(packet *Packet, size int) {
	count := n.control[packet.Protocol]
	if count == nil {
		count = &Count{}
		n.control[packet.Protocol] = count
	}
	count.add(Count{Packets: 1, Bytes: uint64(size)})
	for _, tap := range n.taps {
		tap(*packet)
	}
}

// transmit sends a *Packet or a *datagram to a node, or with nil to all.
func (p *port) transmit(to *Node, size int, body any) {
	n := p.node.network
	_, control := body.(*Packet)
	if p.link == nil {
		frame := medium.Frame{From: p.node.Index, To: medium.Broadcast, Size: size, Control: control, Body: body}
		if to != nil {
			frame.To = to.Index
		}
		n.air.channel.Send(frame)
		return
	}
	side := p.link.side(p.node)
	arrival, queued := p.link.wires[side].Send(n.Now(), size, control)
	if queued {
		n.clock.Schedule(arrival, &inFlight{at: p.link.ports[1-side], to: to, body: body})
	} else {
		body.(*datagram).end(QueueDropped)
	}
}

// inFlight is a frame on a wire.
type inFlight struct {
	at   *port
	to   *Node
	body any
}

// Fire is the frame's arrival.
func (f *inFlight) Fire() {
	receiver, link := f.at.node, f.at.link
	quality := link.quality(link.Other(receiver))
	arrives := f.at.announced && (f.to == nil || f.to == receiver) &&
		(quality == 1 || receiver.network.random.Float64() < quality)
	switch body := f.body.(type) {
	case *Packet:
		if arrives {
			f.at.receive(body)
		}
	case *datagram:
		if arrives {
			receiver.forward(body, true)
		} else {
			body.end(Lost)
		}
	}
}

// receive passes a control packet through the filters and the impairment.
func (p *port) receive(packet *Packet) {
	n := p.node.network
	for _, drop := range n.filters {
		arrived := *packet
		arrived.To = p.node
		if drop(arrived) {
			return
		}
	}
	if n.impairment == (Impairment{}) {
		p.node.receive(p, packet)
		return
	}
	if n.random.Float64() < n.impairment.Loss {
		return
	}
	copies := 1
	if n.random.Float64() < n.impairment.Duplication {
		copies++
	}
	for range copies {
		delay := time.Duration(n.random.Int64N(int64(n.impairment.Jitter) + 1))
		n.After(delay, func() { p.node.receive(p, packet) })
	}
}
