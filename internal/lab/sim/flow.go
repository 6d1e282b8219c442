package sim

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/lab/sim/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

// DefaultSize is the payload of a data packet, in bytes.
const DefaultSize = 512

// stretchSample is the number of delivered packets for each whose path is
// compared with the best there is.
const stretchSample = 16

// Traffic describes a constant-rate flow of UDP packets.
type Traffic struct {
	From *Node
	// To is the destination, unless Addr is set.
	To   *Node
	Addr netip.Addr
	// Plane marks the packets, if the source's protocol has declared it.
	Plane string
	// Count packets are sent, an Interval apart. A Count of 0 means one packet,
	// or with an Interval no end.
	Count    int
	Interval time.Duration
	// Size and HopLimit have defaults.
	Size, HopLimit int
}

// Flow is traffic, and what has become of it so far.
type Flow struct {
	Traffic
	Sent, Delivered int
	// Looped counts packets that came to a node twice in the same plane.
	Looped int
	// Drops counts the packets that are known not to arrive, by cause.
	Drops map[Outcome]int
	// Delays has an entry for each delivered packet, and Hops sums their hops.
	Delays []time.Duration
	Hops   int
	// Transmitted counts every hop of every packet.
	Transmitted Count
	// LastPath is the way that the last delivered packet took.
	LastPath []*Node

	target    *table.Target
	stopped   bool
	stretches []float64
}

// Send starts a flow. Its first packet leaves now.
func (n *Network) Send(traffic Traffic) *Flow {
	flow := n.newFlow(traffic)
	flow.stretches = []float64{}
	n.flows = append(n.flows, flow)
	return flow
}

// Flows returns the flows that [Network.Send] has started.
func (n *Network) Flows() []*Flow { return n.flows }

func (n *Network) newFlow(traffic Traffic) *Flow {
	n.start()
	traffic.Size = cmp.Or(traffic.Size, DefaultSize)
	traffic.HopLimit = cmp.Or(traffic.HopLimit, DefaultHopLimit)
	if !traffic.Addr.IsValid() {
		traffic.Addr = traffic.To.Addr()
	}
	if traffic.Interval == 0 {
		traffic.Count = max(1, traffic.Count)
	}
	flow := &Flow{Traffic: traffic, Drops: map[Outcome]int{}, target: n.prefixes.Target(traffic.Addr)}
	flow.send()
	return flow
}

// Source returns the address that a daemon's packets to the destination would
// come from.
func (f *Flow) Source() netip.Addr {
	for _, addr := range rib.DefaultPools().Addresses(f.From.ID) {
		if addr.Is4() == f.Addr.Is4() {
			return addr
		}
	}
	return netip.IPv4Unspecified()
}

// Stop ends the sending.
func (f *Flow) Stop() { f.stopped = true }

// Pending returns how many packets are still on their way.
func (f *Flow) Pending() int {
	pending := f.Sent - f.Delivered
	for _, count := range f.Drops {
		pending -= count
	}
	return pending
}

// Done reports whether the flow has ended and no packet is on its way.
func (f *Flow) Done() bool { return f.stopped && f.Pending() == 0 }

// MeanDelay returns the mean delay of the delivered packets.
func (f *Flow) MeanDelay() time.Duration { return mean(f.Delays) }

func (f *Flow) send() {
	if f.stopped {
		return
	}
	n := f.From.network
	plane, _ := f.From.planeID(f.Plane)
	f.Sent++
	if f.stopped = f.Sent == f.Count; !f.stopped {
		n.After(f.Interval, f.send)
	}
	f.From.forward(&datagram{flow: f, plane: plane, sent: n.Now()}, false)
}

// datagram is a data packet.
type datagram struct {
	flow   *Flow
	plane  forwarding.PlaneID
	sent   time.Duration
	visits []visit
	cost   uint64
	looped bool
}

type visit struct {
	node  *Node
	plane forwarding.PlaneID
}

func (d *datagram) size() int {
	const ipv4Overhead = 28
	if d.flow.Addr.Is4() {
		return d.flow.Size + ipv4Overhead
	}
	return d.flow.Size + controlOverhead
}

func (d *datagram) end(outcome Outcome) { d.flow.Drops[outcome]++ }

func (d *datagram) deliver(at *Node) {
	f := d.flow
	f.Delays = append(f.Delays, at.network.Now()-d.sent)
	f.Hops += len(d.visits)
	f.LastPath = f.LastPath[:0]
	for _, visited := range d.visits {
		f.LastPath = append(f.LastPath, visited.node)
	}
	f.LastPath = append(f.LastPath, at)
	if f.stretches != nil && f.Delivered%stretchSample == 0 {
		if best := at.network.distances(f.From)[at.Index]; best > 0 && best != unreachable {
			f.stretches = append(f.stretches, float64(d.cost)/float64(best))
		}
	}
	f.Delivered++
}

// forward does with a packet what the kernel would. A miss goes to the router
// if mayHold is set; a packet that the router has released must not return.
func (node *Node) forward(d *datagram, transit bool) { node.route(d, transit, true) }

func (node *Node) route(d *datagram, transit, mayHold bool) {
	if !node.running() {
		d.end(Lost)
		return
	}
	decision := node.table.Lookup(d.plane, d.flow.target, node.alive)
	switch {
	case decision.Verdict == table.Local:
		d.deliver(node)
	case len(d.visits) >= d.flow.HopLimit:
		d.end(HopLimit)
	case decision.Verdict == table.Forward:
		node.relay(d, decision.Hop)
		if decision.OnDemand {
			node.groupUsed(decision.Group)
		}
	case decision.Verdict == table.Miss && mayHold:
		node.hold(d, transit)
	default:
		d.end(outcomes[decision.Verdict])
	}
}

func (node *Node) relay(d *datagram, hop table.Hop) {
	n, out, here := node.network, node.port(hop.Interface), visit{node: node, plane: d.plane}
	if !d.looped && slices.Contains(d.visits, here) {
		d.looped = true
		d.flow.Looped++
	}
	if hop.Remark {
		d.plane = hop.Plane
	}
	for _, tap := range n.dataTaps {
		tap(Data{
			Time: n.Now(), From: node, To: n.Nodes[hop.Peer], Interface: out.Interface,
			Flow: d.flow, DSCP: uint8(d.plane), HopLimit: d.flow.HopLimit - len(d.visits),
		})
	}
	d.visits = append(d.visits, here)
	d.cost += uint64(max(1, out.Cost))
	d.flow.Transmitted.add(Count{Packets: 1, Bytes: uint64(d.size())})
	out.transmit(n.Nodes[hop.Peer], d.size(), d)
}

// Data is one hop of a flow's packet.
type Data struct {
	Time     time.Duration
	From, To *Node
	// Interface is the sender's.
	Interface sdk.Interface
	Flow      *Flow
	DSCP      uint8
	HopLimit  int
}

// TapData calls a function for every hop of every data packet from now on.
func (n *Network) TapData(tap func(Data)) { n.dataTaps = append(n.dataTaps, tap) }
