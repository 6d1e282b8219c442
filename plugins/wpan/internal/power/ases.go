package power

import (
	"maps"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// asesDelay lets a new device exchange its first hellos before anyone sleeps.
const asesDelay = 3 * time.Second

// asynchronous is the state of ASES (5.5.10.1).
type asynchronous struct {
	armed, running bool
	nextWakeup     time.Duration
	// dither keeps two devices of the same phase from colliding for ever.
	dither   time.Duration
	sleepers map[wire.Extended]*sleeper
	// A broadcast is announced until announceUntil, and may go until openUntil.
	announceUntil, nextAnnouncement, openUntil time.Duration
}

// sleeper is a neighbour whose wake-up notification was heard.
type sleeper struct {
	wire.Orders
	address    wire.Address
	woke       time.Duration
	awakeUntil time.Duration
	// asked is set while an extension request is unanswered.
	asked bool
}

// Forget drops the schedule of a device that is out of range.
func (g *Gate) Forget(neighbor wire.Extended) { delete(g.ases.sleepers, neighbor) }

func (g *Gate) longestSleep() time.Duration {
	var longest time.Duration
	if own := g.Orders(); own.Sleeps() && (g.ases.running || g.mib.GetAsesExpected()) {
		longest = own.Interval()
	}
	for _, neighbor := range g.ases.sleepers {
		longest = max(longest, neighbor.Interval())
	}
	return longest
}

// runASES begins each active duration with a wake-up notification.
func (g *Gate) runASES(p *plan) {
	a, orders := &g.ases, g.Orders()
	if !g.mib.GetAsesOn() || !orders.Sleeps() || !g.addressed() {
		if a.running {
			g.signal(wire.Everyone, &wire.Wakeup{Orders: wire.Orders{Wakeup: wire.NeverSleeps}})
		}
		a.armed, a.running = false, false
		return
	}
	if !a.armed {
		a.armed, a.nextWakeup = true, p.now+asesDelay+g.clock.Jitter(orders.Interval())
		// Listening through the first intervals teaches the neighbours' phases.
		g.StayAwake(asesDelay + 3*orders.Interval())
	}
	if p.now >= a.nextWakeup+a.dither {
		a.running = true
		a.nextWakeup, a.dither = following(a.nextWakeup, orders.Interval(), p.now), g.clock.Jitter(g.mac.Airtime())
		g.signal(wire.Everyone, &wire.Wakeup{Orders: orders})
		g.StayAwake(orders.Awake() + g.mac.Airtime())
	}
	p.at(a.nextWakeup + a.dither)
}

// following returns the first moment after now that is a whole number of
// intervals from origin.
func following(origin, interval, now time.Duration) time.Duration {
	phase := ((now-origin)%interval + interval) % interval
	return now - phase + interval
}

func (g *Gate) onWakeup(from wire.Extended, address wire.Address, wakeup *wire.Wakeup) {
	if !wakeup.Sleeps() {
		g.Forget(from)
		return
	}
	now := g.clock.Now
	if g.ases.sleepers[from] == nil && len(g.ases.sleepers) >= mac.MaxPeers {
		// Only a device that has gone is forgotten, and never one in range.
		g.SleeperOverflows++
		maps.DeleteFunc(g.ases.sleepers, func(id wire.Extended, _ *sleeper) bool { return len(g.mac.Ports(id)) == 0 })
	}
	g.ases.sleepers[from] = &sleeper{Orders: wakeup.Orders, address: address, woke: now, awakeUntil: now + wakeup.Awake()}
}

// admitUnicast waits for the receiver's wake-up notification. Attempts listen
// by turns only around the moment that it is due, and for a whole interval.
func (g *Gate) admitUnicast(f *frame, p *plan) bool {
	receiver := g.ases.sleepers[f.To]
	switch {
	case receiver == nil && f.attempts == 0:
		return true
	case receiver == nil:
	case receiver.awakeUntil-p.now >= g.mac.Exchange():
		return true
	case p.now < receiver.awakeUntil && !receiver.asked:
		receiver.asked = true
		f.listenFrom, f.giveUpAt = p.now, p.now+units(g.mib.GetErepTime())
		g.signal(receiver.address, &wire.ExtensionRequest{Time: g.mib.GetEreqTime()})
	}
	if f.giveUpAt == 0 {
		f.listenFrom, f.giveUpAt = p.now, p.now+g.longestSleep()+g.slack()
		if receiver != nil && f.attempts%2 == 0 {
			due := following(receiver.woke, receiver.Interval(), p.now)
			f.listenFrom, f.giveUpAt = due-2*g.slack(), due+2*g.slack()
		}
	}
	p.awake(f.listenFrom, f.giveUpAt)
	return p.now >= f.giveUpAt
}

func (g *Gate) noteOutcome(to wire.Extended, status service.Status) {
	switch receiver := g.ases.sleepers[to]; {
	case receiver == nil:
	case status == service.Success:
		receiver.awakeUntil = max(receiver.awakeUntil, g.clock.Now+units(g.mib.GetDataTime()))
	default:
		receiver.awakeUntil = 0
	}
}

// admitBroadcast repeats an extension request for one wake-up interval, after
// which every neighbour has woken, heard one and stayed awake.
func (g *Gate) admitBroadcast(p *plan) bool {
	a, longest := &g.ases, g.longestSleep()
	switch {
	case longest == 0 || p.now < a.openUntil:
		return true
	case p.now > a.announceUntil+g.mac.Exchange() || a.announceUntil == 0:
		a.announceUntil, a.nextAnnouncement = p.now+longest, p.now
	case p.now >= a.announceUntil:
		a.announceUntil, a.openUntil = 0, p.now+g.slack()
		return true
	}
	if p.now >= a.nextAnnouncement {
		window := min(wire.OrderDuration(g.mib.GetDestActiveOrder()), units(g.mib.GetEreqTime()))
		a.nextAnnouncement = p.now + max(leastGuard, window/2)
		g.signal(wire.Everyone, &wire.ExtensionRequest{Time: g.mib.GetEreqTime()})
	}
	p.at(a.nextAnnouncement)
	p.awake(p.now, a.announceUntil)
	return false
}

func (g *Gate) onExtensionRequest(received wire.Frame, request *wire.ExtensionRequest) {
	switch received.Destination.Short {
	case wire.Everyone:
		g.StayAwake(units(request.Time))
	case g.device.Address():
		g.StayAwake(units(request.Time))
		g.signal(received.Source.Short, &wire.ExtensionReply{})
	}
}

func (g *Gate) onExtensionReply(from wire.Extended, received wire.Frame) {
	if receiver := g.ases.sleepers[from]; receiver != nil && received.Destination.Short == g.device.Address() {
		receiver.awakeUntil, receiver.asked = g.clock.Now+units(g.mib.GetEreqTime()), false
	}
}
