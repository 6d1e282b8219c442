package sim

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

// Link is a wire, or on a radio the fact that two nodes can hear each other.
type Link struct {
	A, B *Node
	// These are for the direction from A, and then from B.
	ports    [2]*port
	wires    [2]medium.Wire
	delivery [2]float64

	cut, silent bool
}

// port is a node's interface.
type port struct {
	sdk.Interface
	node *Node
	// link is nil for a radio.
	link *Link
	// announced is set while the node's router knows the interface as up.
	announced bool
}

// pair is two node indexes, the lower first.
type pair [2]int

func pairOf(a, b *Node) pair { return pair{min(a.Index, b.Index), max(a.Index, b.Index)} }

// controlOverhead is the IPv6 and UDP headers, in bytes.
const controlOverhead = 48

// addPort gives a node an interface, whose addresses tell where it is.
func (node *Node) addPort(iface sdk.Interface, link *Link) *port {
	iface.Index = uint32(len(node.ports) + 1)
	iface.MaxPayload = iface.MTU - controlOverhead
	place := node.Index + 1
	iface.MAC = sdk.MAC{2, 0, byte(place >> 8), byte(place), byte(iface.Index >> 8), byte(iface.Index)}
	address := [16]byte{0xfe, 0x80}
	copy(address[12:], iface.MAC[2:])
	iface.Addr = netip.AddrFrom16(address)
	added := &port{Interface: iface, node: node, link: link}
	node.ports = append(node.ports, added)
	return added
}

// placeOf returns the index of the node with a link-local address, or -1.
func (n *Network) placeOf(addr netip.Addr) int32 {
	address := addr.As16()
	place := int(address[12])<<8 | int(address[13])
	if address[0] != 0xfe || place > len(n.Nodes) {
		return -1
	}
	return int32(place - 1)
}

// NodeAt returns the node that has a link-local address, or nil.
func (n *Network) NodeAt(addr netip.Addr) *Node {
	if place := n.placeOf(addr); place >= 0 {
		return n.Nodes[place]
	}
	return nil
}

func (n *Network) addLinks() {
	costs := n.Topology.Costs()
	for i, spec := range n.Topology.Links {
		link := n.addLink(n.Nodes[spec.A], n.Nodes[spec.B])
		if n.options.Lossy {
			link.delivery = [2]float64{spec.DeliveryAB, spec.DeliveryBA}
		}
		if n.options.UnitCosts {
			costs[i] = 1
		}
		if n.air == nil {
			link.wire(spec, costs[i], n.options)
		}
		n.Links = append(n.Links, link)
	}
}

func (n *Network) addLink(a, b *Node) *Link {
	link := &Link{A: a, B: b, delivery: [2]float64{1, 1}}
	n.between[pairOf(a, b)] = append(n.between[pairOf(a, b)], link)
	a.links, b.links = append(a.links, link), append(b.links, link)
	return link
}

func (l *Link) wire(spec topology.Link, cost uint32, options Options) {
	rate := cmp.Or(spec.Rate, options.Rate)
	names := [2]string{spec.EndA.Interface, spec.EndB.Interface}
	for side, node := range [2]*Node{l.A, l.B} {
		l.wires[side] = medium.Wire{Rate: cmp.Or(rate, DefaultRate), Delay: cmp.Or(spec.Delay, options.Delay, DefaultDelay)}
		l.ports[side] = node.addPort(sdk.Interface{
			Name: cmp.Or(names[side], fmt.Sprintf("eth%d", len(node.ports))),
			MTU:  cmp.Or(spec.MTU, DefaultMTU),
			Cost: cost,
			Rate: rate,
		}, l)
	}
}

// Between returns the links that join two nodes. On a radio with a range any
// two nodes have one, which works while they are near enough.
func (n *Network) Between(a, b *Node) []*Link {
	if n.air != nil && n.air.ranged() && a != b && len(n.between[pairOf(a, b)]) == 0 {
		n.addLink(a, b)
	}
	return n.between[pairOf(a, b)]
}

// Link returns the first link between two named nodes. It panics if there is none.
func (n *Network) Link(a, b string) *Link {
	links := n.Between(n.Node(a), n.Node(b))
	if len(links) == 0 {
		panic(fmt.Sprintf("no link joins %s and %s", a, b))
	}
	return links[0]
}

// Partition cuts every link between some nodes and the rest.
func (n *Network) Partition(side ...*Node) {
	for _, outside := range n.Nodes {
		if slices.Contains(side, outside) {
			continue
		}
		for _, inside := range side {
			for _, link := range n.Between(inside, outside) {
				link.Cut()
			}
		}
	}
}

// Heal mends every link.
func (n *Network) Heal() {
	for _, node := range n.Nodes {
		for _, link := range node.links {
			if link.cut || link.silent {
				link.Mend()
			}
		}
	}
}

func (l *Link) String() string { return l.A.Name + "-" + l.B.Name }

// Cut breaks a link. Both ends of a wire lose their carrier at once.
func (l *Link) Cut() { l.set("cut", true, l.silent) }

// Silence makes a link drop everything, and neither end is told.
func (l *Link) Silence() { l.set("silence", l.cut, true) }

// Mend undoes [Link.Cut] and [Link.Silence].
func (l *Link) Mend() { l.set("mend", false, false) }

func (l *Link) set(verb string, cut, silent bool) {
	l.A.network.disturb("%s %s", verb, l)
	l.cut, l.silent = cut, silent
	l.changed()
}

// SetLoss sets the share of packets that are lost on the way from one end.
func (l *Link) SetLoss(from *Node, loss float64) {
	from.network.disturb("loss of %g on %s from %s", loss, l, from)
	l.delivery[l.side(from)] = 1 - loss
	l.changed()
}

// Cost returns a link's configured cost, or 1 if it has none.
func (l *Link) Cost() uint32 {
	if l.ports[0] == nil {
		return 1
	}
	return max(1, l.ports[0].Cost)
}

// SetCost changes the cost at both ends of a wire. A radio's links have none.
func (l *Link) SetCost(cost uint32) {
	l.A.network.disturb("cost of %d on %s", cost, l)
	for _, end := range l.ports {
		if end != nil {
			end.Cost = cost
			end.node.portChanged(end)
		}
	}
}

// Up reports whether packets can cross the link both ways.
func (l *Link) Up() bool {
	return l.carrier() && l.quality(l.A) > 0 && l.quality(l.B) > 0 && l.A.on && l.B.on
}

// Other returns the end that is not node.
func (l *Link) Other(node *Node) *Node {
	if node == l.A {
		return l.B
	}
	return l.A
}

func (l *Link) side(node *Node) int {
	if node == l.A {
		return 0
	}
	return 1
}

func (l *Link) carrier() bool { return !l.cut && l.A.powered() && l.B.powered() }

// quality returns the share of packets from a node that the link lets through.
func (l *Link) quality(from *Node) float64 {
	if l.cut || l.silent {
		return 0
	}
	return l.delivery[l.side(from)]
}

func (l *Link) changed() {
	if air := l.A.network.air; air != nil {
		air.epoch++
		return
	}
	for _, end := range l.ports {
		if end.announced != l.carrier() {
			end.node.portChanged(end)
		}
	}
}

func (p *port) carrier() bool { return p.link == nil || p.link.carrier() }

// Facing returns the interface with which a peer meets one of this node's.
func (node *Node) Facing(index uint32, peer *Node) sdk.Interface {
	if link := node.port(index).link; link != nil {
		return link.ports[1-link.side(node)].Interface
	}
	return peer.ports[0].Interface
}
