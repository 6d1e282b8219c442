package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// helloDelay gathers several changes into one hello.
	helloDelay = 15 * time.Millisecond
	// relayJitter spreads the relays of one flooded frame.
	relayJitter = 5 * time.Millisecond
	// floodEvery is how many hellos pass between floods when nothing changes.
	// The others go one hop.
	floodEvery = 8
	// sleepyHellos is the least hello interval, in wake-up intervals.
	sleepyHellos = 1000
)

// burstGaps separate the several hellos that follow a change (5.5.4).
var burstGaps = [...]time.Duration{200 * time.Millisecond, 800 * time.Millisecond}

// hellos is the state of a device's own hellos.
type hellos struct {
	sending  *alarm.Alarm
	sequence uint16
	last     time.Duration
	// sent counts the hellos since the last change.
	sent int
	// solicit is set while the device lacks the hellos of its neighbourhood.
	solicit bool
}

// hello says what kind to send.
type hello struct{ flood, leaving bool }

func (d *Device) initHellos() {
	d.hellos = hellos{sequence: uint16(d.clock.Random.Uint32()), solicit: true}
	d.hellos.sending = d.clock.New(d.helloDue)
}

func (d *Device) radius() uint8 { return max(1, d.mib.GetTtlOfHello()) }

func (d *Device) helloInterval() time.Duration {
	configured := time.Duration(d.config.GetHelloInterval()) * time.Millisecond
	return max(configured, d.patience(0, sleepyHellos), 2*d.floodTime())
}

// helloSoon starts a burst of hellos.
func (d *Device) helloSoon() {
	if d.addressed() {
		d.hellos.sent = 0
		delay := d.patience(helloDelay, 4) + d.floodTime()
		d.hellos.sending.Within(delay/2 + d.clock.Jitter(delay))
	}
}

// floodTime is how long a shared channel needs for a hello of every device
// whose flood crosses it.
func (d *Device) floodTime() time.Duration {
	radius := min(int(d.radius()), 4)
	return d.spread(2 + 2*(radius*radius-1)*d.mac.Peers())
}

func (d *Device) helloDue() {
	h := &d.hellos
	if !d.addressed() {
		return
	}
	gap := d.helloInterval()
	if h.sent > len(burstGaps) && d.clock.Since(h.last) < gap/2 {
		// The interval has grown, as it does when the network goes to sleep.
		h.sending.After(gap - d.clock.Jitter(gap/2))
		return
	}
	d.sendHello(hello{flood: h.sent <= len(burstGaps) || h.sent%floodEvery == 0})
	if h.sent < len(burstGaps) {
		gap = min(gap, d.patience(burstGaps[h.sent], 16)+d.floodTime())
	}
	h.sent++
	h.solicit = h.solicit && d.paths.resuming
	h.sending.After(gap - d.clock.Jitter(gap/4))
}

func (d *Device) sendHello(kind hello) {
	t, h := &d.tree, &d.hellos
	d.view()
	groups := d.memberships()
	parts := [][]wire.Address{nil}
	if listed := d.topology.listed; len(listed) > 0 {
		parts = slices.Collect(slices.Chunk(listed, wire.HelloAddresses-len(groups)))
		parts = parts[:min(len(parts), wire.MaxHelloParts)]
	}
	h.sequence, h.last = h.sequence+1, d.clock.Now
	for i, neighbors := range parts {
		body := &wire.Hello{TTL: 1, Block: t.block, Level: t.level, Neighbors: neighbors}
		body.HelloControl = wire.HelloControl{
			Leaving: kind.leaving, NoGroups: i > 0, AllGroups: i == 0,
			Draining: d.draining, EndDevice: !t.started, Solicit: h.solicit && !kind.leaving,
		}
		body.HelloExtension = wire.HelloExtension{
			Origin: d.id, Parent: t.parent, Sequence: h.sequence,
			Radius: d.radius(), Part: uint8(i), Parts: uint8(len(parts)),
		}
		if i == 0 {
			body.Groups = groups
		}
		if kind.flood {
			body.TTL = d.radius()
		}
		d.announce(body)
	}
}

func (d *Device) onHello(in arrival, hello *wire.Hello) {
	if hello.Origin == d.id {
		return
	}
	present := d.topology.table.Node(hello.Origin) != nil
	fresh, changed := d.topology.table.Learn(hello, d.clock.Now)
	if changed {
		d.topologyChanged()
	}
	if !fresh {
		return
	}
	if hello.TTL > 1 {
		relayed := *hello
		relayed.TTL--
		in.Body = &relayed
		d.relayFlood(in.Frame)
	}
	if hello.Solicit {
		d.helloSoon()
	}
	if hello.Leaving && present {
		d.indicate(service.Indication{Kind: service.DeviceLeft}, hello.Block.Begin, hello.Origin)
	}
	if hello.Origin == in.from {
		d.onNeighborHello(hello, in.quality)
	}
}

func (d *Device) onNeighborHello(hello *wire.Hello, quality uint8) {
	if hello.Leaving {
		d.lose(hello.Origin, statusLeft)
		return
	}
	if d.meet(hello.Origin).measure(quality) {
		d.topologyChanged()
	}
	d.checkKinship(hello)
	// A parent that does not list its child may have stopped hearing it.
	longJoined := d.tree.settled && d.clock.Since(d.tree.since) > d.crossing()
	if hello.Origin == d.tree.parent && longJoined && !d.topology.table.Node(hello.Origin).Lists(d.address()) {
		d.suspect(hello.Origin)
	}
	d.discoverByHello(hello, quality)
}

// relayFlood passes on a broadcast frame, if this device relays.
func (d *Device) relayFlood(frame wire.Frame) {
	if !d.tree.started {
		return
	}
	request := d.request(0, frame)
	d.clock.After(d.clock.Jitter(relayJitter+d.spread(2)), func() {
		if wire.KindOf(frame.Body) == wire.KindData {
			d.gate.Send(request, nil)
		} else {
			d.gate.SendToEach(request)
		}
	})
}
