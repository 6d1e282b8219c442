package sim

import (
	"fmt"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// maxBurst is how much a node may do without time passing.
	maxBurst = 100_000
	// useInterval is the least time between two reports that a path is in use.
	useInterval = time.Second
)

// delivery is an event that waits for a protocol.
type delivery struct {
	to    *instance
	event sdk.Event
}

func (node *Node) deliver(to *instance, event sdk.Event) {
	if to != nil && to.protocol != nil {
		node.inbox = append(node.inbox, delivery{to: to, event: event})
	}
}

// work has the protocols and the router do all that is due, and then sleeps
// until the router's deadline.
func (node *Node) work() {
	if node.working || !node.running() {
		return
	}
	n := node.network
	node.working, n.stirred = true, true
	for node.round() {
		continue
	}
	node.working = false
	if deadline := node.router.Deadline(); deadline != router.Never {
		node.alarm.Set(deadline)
	} else {
		node.alarm.Stop()
	}
}

// round reports whether there is more to do.
func (node *Node) round() bool {
	n := node.network
	if node.burstAt != n.Now() {
		node.burst, node.burstAt = 0, n.Now()
	}
	if node.burst++; node.burst > maxBurst {
		n.Fail(fmt.Errorf("node %s is busy for ever without time passing", node))
		return false
	}
	for i := 0; i < len(node.inbox); i++ {
		node.inbox[i].to.handle(node.inbox[i].event)
	}
	clear(node.inbox)
	node.inbox = node.inbox[:0]
	node.router.Flush(n.Now())
	released := node.released
	node.released = nil
	for _, d := range released {
		node.route(d, false, false)
	}
	return len(node.inbox) > 0
}

func (i *instance) handle(event sdk.Event) {
	n, r := i.node.network, i.node.router
	n.effects = n.effects[:0]
	i.protocol.Handle(n.Now(), event, &n.effects)
	for _, observer := range n.observers {
		observer(Handled{Node: i.node, Protocol: i.plugin.Name, Event: event, Effects: n.effects})
	}
	if len(n.effects) == 0 {
		return
	}
	for _, effect := range n.effects {
		if declared, ok := effect.(sdk.SetPlanes); ok {
			i.planes = declared.Planes
		}
	}
	r.Apply(n.Now(), i.plugin.Name, n.effects)
	if status, _ := r.Status(i.plugin.Name); status.Invalid > 0 {
		n.Fail(fmt.Errorf("%s on node %s: the core refused %s", i.plugin.Name, i.node, status.LastInvalid))
	}
}

func (node *Node) receive(in *port, packet *Packet) {
	if !in.announced {
		return
	}
	node.router.Receive(node.network.Now(), packet.Port, sdk.Packet{
		From:      sdk.Neighbor{Interface: in.Index, Addr: packet.Interface.Addr},
		Payload:   packet.Payload,
		Multicast: packet.To != node,
	})
	node.work()
}

func (node *Node) neighborLost(neighbor sdk.Neighbor, reason sdk.LossReason) {
	if node.running() {
		node.router.NeighborLost(node.network.Now(), neighbor, reason)
		node.work()
	}
}

func (node *Node) hold(d *datagram, transit bool) {
	held := router.Held{Destination: d.flow.Addr, Size: d.size(), Transit: transit, Packet: d}
	if !node.router.Hold(node.network.Now(), held) {
		d.end(QueueDropped)
		return
	}
	node.held[d] = true
	node.work()
}

func (node *Node) groupUsed(group forwarding.GroupID) {
	now := node.network.Now()
	if last, known := node.used[group]; !known || now-last >= useInterval {
		node.used[group] = now
		node.router.GroupUsed(group)
		node.work()
	}
}

// driver is a node as its router sees it.
type driver struct{ node *Node }

func (d driver) Deliver(protocol string, event sdk.Event) {
	d.node.deliver(d.node.instance(protocol), event)
}

func (d driver) Send(port uint16, to sdk.Neighbor, payload []byte) {
	d.node.sendControl(port, to, payload)
}

func (d driver) Program(changes forwarding.Changes) {
	d.node.network.changed = d.node.network.Now()
	d.node.network.programmed++
	d.node.table.Apply(changes)
	for _, group := range changes.Unused {
		delete(d.node.used, group)
	}
}

func (d driver) Watch(neighbor sdk.Neighbor, on bool) { d.node.watch(neighbor, on) }

func (d driver) Release(packet router.Held) {
	data := packet.Packet.(*datagram)
	delete(d.node.held, data)
	d.node.released = append(d.node.released, data)
}

func (d driver) Refuse(packet router.Held) {
	data := packet.Packet.(*datagram)
	delete(d.node.held, data)
	data.end(NoRoute)
}

func (d driver) Perform(protocol string, effect sdk.Effect) {
	n, by := d.node.network, d.node.instance(protocol)
	switch e := effect.(type) {
	case sdk.Save:
		by.saved = e.Data
	case sdk.Log:
		n.logf("%s %s %s: %s", d.node, protocol, e.Level, e.Message)
	case sdk.DuplicateNode:
		n.logf("%s %s: duplicate node id: %s", d.node, protocol, e.Evidence)
	case sdk.Radio:
		if n.air != nil {
			n.air.channel.Listen(d.node.Index, e.On)
		}
	case sdk.ActionResult:
		by.answer(e)
	case sdk.OpenDevice:
		d.node.deliver(by, sdk.DeviceOpened{Device: e.Device, Error: "the simulator has no devices"})
	}
}
