// Package power saves energy (5.5.10). It stands between the mesh sublayer and
// the MAC, holds each frame until its receiver is awake, and turns the radio off
// in between: on the device's own schedule (ASES) or on a common one (SES).
package power

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// MaxWaiting bounds the frames that wait for a receiver to wake.
	MaxWaiting = 128
	// leastGuard is the slack on fast links.
	leastGuard = 3 * time.Millisecond

	never = time.Duration(math.MaxInt64)
)

// Device is what a [Gate] needs of the mesh sublayer.
type Device interface {
	// Address is not below [wire.Unassigned] while the device has none.
	Address() wire.Address
	Parent() wire.Extended
	Children() []wire.Extended
	// NextHop is the neighbour on the way to an address.
	NextHop(destination wire.Address) (Hop, bool)
	// Wrap puts a command into a request for the MAC.
	Wrap(to wire.Extended, destination wire.Address, body wire.Body) *mac.Request
	SyncLost()
}

// Hop is a step on the way to a destination.
type Hop struct {
	Neighbor  wire.Extended
	Next, End wire.Address
}

// Gate passes frames to the MAC at the right moment.
type Gate struct {
	// Overflows counts frames refused by a full queue.
	Overflows uint64
	// SleeperOverflows counts the times that the table of sleepers was full.
	SleeperOverflows uint64

	device Device
	mac    *mac.MAC
	clock  *alarm.Clock
	mib    *model.MIB
	alarm  *alarm.Alarm

	waiting []*frame
	// answering counts the gate's own frames that await an acknowledgement.
	answering  int
	awakeUntil time.Duration
	ases       asynchronous
	ses        synchronous
}

// frame is a request that waits at the gate.
type frame struct {
	*mac.Request
	// route is set for data that has further to go than its next hop.
	route     *Hop
	attempts  int
	inFlight  bool
	notBefore time.Duration
	// listenFrom and giveUpAt bound an ASES wait for a wake-up notification.
	listenFrom, giveUpAt time.Duration
	// confirmBy is set once an SES slot has been asked for.
	confirmBy time.Duration
}

// plan gathers what the radio must do now, and when to look again.
type plan struct {
	now, next time.Duration
	listen    bool
}

func (p *plan) at(moment time.Duration) {
	if moment > p.now {
		p.next = min(p.next, moment)
	}
}

// awake keeps the radio on from one moment to another.
func (p *plan) awake(from, until time.Duration) {
	p.listen = p.listen || from <= p.now && p.now < until
	p.at(from)
	p.at(until)
}

// NewGate returns a gate that holds nothing back until a device sleeps.
func NewGate(device Device, link *mac.MAC, clock *alarm.Clock, mib *model.MIB) *Gate {
	g := &Gate{device: device, mac: link, clock: clock, mib: mib}
	g.alarm = clock.New(g.pump)
	g.ases.sleepers = map[wire.Extended]*sleeper{}
	return g
}

// Configure applies a changed MeshIB.
func (g *Gate) Configure(mib *model.MIB) {
	g.mib = mib
	g.Poke()
}

// Poke has the gate look again at the device, whose address may have changed.
func (g *Gate) Poke() { g.alarm.Within(0) }

// StayAwake keeps the radio on for at least a while.
func (g *Gate) StayAwake(duration time.Duration) {
	g.awakeUntil = max(g.awakeUntil, g.clock.Now+duration)
	if g.Mode() != Awake {
		g.Poke()
	}
}

// Linger waits for what may follow a frame that was just received.
func (g *Gate) Linger() { g.StayAwake(units(g.mib.GetDataTime()) + g.mac.Airtime()) }

// slack allows for two devices' idea of a moment to differ.
func (g *Gate) slack() time.Duration { return max(leastGuard, g.mac.Airtime()) }

func units(count uint8) time.Duration { return time.Duration(count) * wire.TimeUnit }

// Mode is a way of saving energy.
type Mode string

// The modes, by their names in the YANG module.
const (
	Awake Mode = "AWAKE"
	ASES  Mode = "ASES"
	SES   Mode = "SES"
)

// Mode is how the device saves energy now.
func (g *Gate) Mode() Mode {
	switch {
	case g.ses.following:
		return SES
	case g.ases.running:
		return ASES
	default:
		return Awake
	}
}

// Orders is the schedule that the device follows, or is set to.
func (g *Gate) Orders() wire.Orders {
	if g.ses.following {
		return g.ses.grid
	}
	return wire.Orders{Wakeup: g.mib.GetWakeupOrder(), Active: g.mib.GetActiveOrder()}
}

// Latency is how long a frame may wait for a receiver: 0 where nobody sleeps.
func (g *Gate) Latency() time.Duration {
	if g.ses.gridded {
		return g.ses.grid.Interval()
	}
	return g.longestSleep()
}

// Send transmits a frame when its receiver is awake. route may be nil.
func (g *Gate) Send(request *mac.Request, route *Hop) {
	switch {
	case g.Latency() == 0 && len(g.waiting) == 0:
		g.mac.Submit(request)
	case len(g.waiting) >= MaxWaiting:
		g.Overflows++
		request.Finish(g.clock, service.TransactionOverflow)
	default:
		g.waiting = append(g.waiting, &frame{Request: request, route: route})
		g.Poke()
	}
}

// SendToEach is [Gate.Send] for a broadcast that concerns only the neighbours
// already known. Under ASES a copy at each one's waking costs far less than
// keeping them all awake.
func (g *Gate) SendToEach(request *mac.Request) {
	if g.ses.gridded || g.longestSleep() == 0 {
		g.Send(request, nil)
		return
	}
	for _, id := range slices.Sorted(maps.Keys(g.ases.sleepers)) {
		single := &mac.Request{Frame: request.Frame}
		single.To, single.AckRequest = id, true
		g.Send(single, nil)
	}
	g.Now(request)
}

// Solicit is [Gate.Send] for a broadcast that is not worth waking anyone for.
func (g *Gate) Solicit(request *mac.Request) {
	if g.ses.gridded {
		g.Send(request, nil)
	} else {
		g.Now(request)
	}
}

// Purge withdraws a request that is not being transmitted.
func (g *Gate) Purge(request *mac.Request) bool {
	i := slices.IndexFunc(g.waiting, func(f *frame) bool { return f.Request == request && !f.inFlight })
	if i < 0 {
		return g.mac.Purge(request)
	}
	g.waiting = slices.Delete(g.waiting, i, i+1)
	g.Poke()
	return true
}

// Receive handles a frame if it is one of the energy-saving commands.
func (g *Gate) Receive(from wire.Extended, received wire.Frame) (handled bool) {
	switch body := received.Body.(type) {
	case *wire.Wakeup:
		g.onWakeup(from, received.Source.Short, body)
	case *wire.ExtensionRequest:
		g.onExtensionRequest(received, body)
	case *wire.ExtensionReply:
		g.onExtensionReply(from, received)
	case *wire.SyncRequest:
		g.onSyncRequest(from, received.Source.Short, body)
	case *wire.SyncReply:
		g.onSyncReply(from)
	case *wire.ReservationRequest:
		g.onReservationRequest(from, received.Source.Short, body)
	case *wire.ReservationReply:
		g.confirmSlot(from, body.Slot)
	default:
		return false
	}
	g.Poke()
	return true
}

// pump does whatever is due. It may be called at any time.
func (g *Gate) pump() {
	p := plan{now: g.clock.Now, next: never}
	g.runASES(&p)
	g.runSES(&p)
	// Only the first frame for each receiver is considered, to keep their order.
	var considered []wire.Extended
	for _, f := range g.waiting {
		if slices.Contains(considered, f.To) {
			continue
		}
		considered = append(considered, f.To)
		if !f.inFlight && g.admit(f, &p) {
			g.release(f)
		}
		p.listen = p.listen || f.inFlight
	}
	if g.Mode() != Awake {
		p.awake(0, g.awakeUntil)
	}
	g.mac.SetRadio(p.listen || g.answering > 0 || g.Mode() == Awake)
	if p.next != never {
		g.alarm.Within(p.next - p.now)
	}
}

func (g *Gate) admit(f *frame, p *plan) bool {
	switch {
	case p.now < f.notBefore:
		p.at(f.notBefore)
		return false
	case g.ses.gridded:
		return g.admitSES(f, p)
	case f.To == 0:
		return g.admitBroadcast(p)
	default:
		return g.admitUnicast(f, p)
	}
}

func (g *Gate) release(f *frame) {
	f.inFlight = true
	attempt := *f.Request
	attempt.Hurried = g.Latency() > 0
	attempt.Done = func(status service.Status) {
		g.Poke()
		f.inFlight, f.giveUpAt = false, 0
		g.noteOutcome(f.To, status)
		if f.attempts++; status == service.NoAck && f.attempts <= int(g.mib.GetMaxNumAsesRetries()) {
			// Two senders that collided should not meet again at the next waking.
			f.notBefore = g.clock.Now + g.clock.Jitter(time.Duration(f.attempts)*g.Latency())
			return
		}
		g.waiting = slices.DeleteFunc(g.waiting, func(other *frame) bool { return other == f })
		f.Finish(g.clock, status)
	}
	g.Now(&attempt)
}

// Now transmits at once, for a receiver that is known to be awake.
func (g *Gate) Now(request *mac.Request) {
	g.mac.SetRadio(true)
	g.StayAwake(g.slack())
	g.mac.Submit(request)
}

// signal broadcasts one of the gate's own commands.
func (g *Gate) signal(destination wire.Address, body wire.Body) {
	g.Now(g.device.Wrap(0, destination, body))
}

// answer sends one of the gate's own commands to a neighbour that is awake.
func (g *Gate) answer(to wire.Extended, destination wire.Address, body wire.Body) {
	request := g.device.Wrap(to, destination, body)
	request.Hurried = true
	g.answering++
	request.Done = func(service.Status) {
		g.answering--
		g.Poke()
	}
	g.Now(request)
}

func (g *Gate) addressed() bool { return g.device.Address() < wire.Unassigned }
