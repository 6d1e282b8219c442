package sdktest

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	linkDelay = time.Millisecond
	// lostProbes is how many probe intervals it takes to notice a silent link.
	lostProbes = 3
)

type linkState uint8

const (
	down linkState = iota
	silent
	up
)

// Link is a lossless wire between two nodes, with a delay of 1 ms.
type Link struct {
	ends  [2]*port
	state linkState
}

// port is one end of a link.
type port struct {
	sdk.Interface
	node *Node
	link *Link
	peer *port
	// sensed says that the node was last told that the neighbour is up.
	sensed bool
}

// Link joins two nodes. A node's interfaces are numbered from 1.
func (n *Network) Link(a, b sdk.NodeID) *Link {
	n.tb.Helper()
	link := &Link{}
	for i, id := range []sdk.NodeID{a, b} {
		if n.nodes[id] == nil {
			n.tb.Fatalf("there is no node %d", id)
		}
		link.ends[i] = n.nodes[id].addPort(link)
	}
	link.ends[0].peer, link.ends[1].peer = link.ends[1], link.ends[0]
	link.Mend()
	return link
}

func (n *Node) addPort(link *Link) *port {
	index := len(n.ports) + 1
	mac := sdk.MAC{2, byte(index), byte(n.ID >> 24), byte(n.ID >> 16), byte(n.ID >> 8), byte(n.ID)}
	addr := [16]byte{0xfe, 0x80}
	copy(addr[10:], mac[:])
	p := &port{node: n, link: link, Interface: sdk.Interface{
		Index: uint32(index), Name: fmt.Sprint("eth", index), MAC: mac, Addr: netip.AddrFrom16(addr), MTU: 1500, MaxPayload: 1400,
	}}
	n.ports = append(n.ports, p)
	return p
}

// Cut takes the carrier away.
func (l *Link) Cut() { l.set(down) }

// Silence drops every packet and leaves the carrier.
func (l *Link) Silence() { l.set(silent) }

// Mend undoes [Link.Cut] or [Link.Silence].
func (l *Link) Mend() { l.set(up) }

func (l *Link) set(state linkState) {
	before := l.state
	l.state = state
	for _, end := range l.ends {
		switch {
		case state == down && before != down:
			end.sensed = false
			end.node.Deliver(sdk.InterfaceDown{Index: end.Index})
		case state != down && before == down:
			end.node.Deliver(sdk.InterfaceUp{Interface: end.Interface})
		}
		end.probe()
	}
}

func (p *port) neighbor() sdk.Neighbor {
	return sdk.Neighbor{Interface: p.Index, Addr: p.peer.Addr}
}

// probe stands in for the core's link sensing.
func (p *port) probe() {
	network, delay := p.node.network, 2*linkDelay
	if p.link.state == silent {
		delay = lostProbes * p.node.senseInterval
	}
	network.schedule(network.now+delay, func() {
		heard := p.link.state == up
		if p.node.senseInterval == 0 || heard == p.sensed {
			return
		}
		if p.sensed = heard; heard {
			p.node.Deliver(sdk.NeighborUp{Neighbor: p.neighbor(), Node: p.peer.node.ID, Inbound: 1, Outbound: 1})
		} else {
			p.node.Deliver(sdk.NeighborLost{Neighbor: p.neighbor()})
		}
	})
}

func (p *port) transmit(send sdk.Send) {
	multicast := !send.To.Addr.IsValid()
	if !multicast && send.To.Addr != p.peer.Addr {
		return
	}
	network := p.node.network
	network.schedule(network.now+linkDelay, func() {
		if p.link.state == up {
			p.peer.node.Deliver(sdk.Packet{From: p.peer.neighbor(), Payload: send.Payload, Multicast: multicast, Quality: 1})
		}
	})
}
