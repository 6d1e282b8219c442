package power

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// maxLostSyncs is meshcMaxLostSynchronization.
const maxLostSyncs = 3

const (
	// lateWeight is how many late estimates of the epoch weigh as much as an early one.
	lateWeight = 4
	// retrySpread is the most wake-up intervals between two tries to synchronise.
	retrySpread = 3
)

// longestInterval is a multiple of every wake-up interval, so a timestamp
// within it suits a schedule both before and after a change.
var longestInterval = wire.OrderDuration(wire.NeverSleeps - 1)

// SyncState is what SES shows of itself.
type SyncState struct {
	// FirstTx, FirstRx and SecondRx are when the last requests went and came.
	FirstTx, FirstRx, SecondRx time.Duration
	RegionSynchronizer         bool
	Losses, SlotTransmissions  uint64
}

// synchronous is the state of SES (5.5.10.2).
type synchronous struct {
	SyncState
	// grid, from epoch, is the schedule of the neighbours if gridded is set.
	// A device that is following it sleeps by it too.
	grid               wire.Orders
	epoch              time.Duration
	gridded, following bool
	// stagger, drawn for the interval that began at staggered, keeps neighbours
	// from all sending the moment that they wake.
	stagger, staggered time.Duration
	// plan is what the device passes on, and hops its place in the region.
	plan wire.SyncPlan
	hops uint8
	// leading is set at the coordinator.
	leading bool
	// firstFrom and firstStamp identify the first request of a pair.
	firstFrom  wire.Extended
	firstStamp uint32
	heard      time.Duration
	round      *round
	slots      []slot
}

// round is the synchronisation of a device's children.
type round struct {
	due      time.Duration
	attempts uint8
	silent   []wire.Extended
	done     func(service.Status)
}

// Sync returns the state of synchronisation.
func (g *Gate) Sync() SyncState { return g.ses.SyncState }

// Leading reports whether the device is the source of synchronisation.
func (g *Gate) Leading() bool { return g.ses.leading }

// StartSync makes the coordinator put the network on a schedule, or take it off.
func (g *Gate) StartSync(plan wire.SyncPlan, done func(service.Status)) {
	s := &g.ses
	if !s.gridded {
		s.epoch = g.clock.Now
	}
	s.plan, s.hops, s.leading = plan, 0, true
	g.beginRound(g.clock.Now, done)
}

// Reset leaves SES, as a device does that is no longer in the network.
func (g *Gate) Reset() {
	g.dropRound()
	g.ses.following, g.ses.leading, g.ses.slots = false, false, nil
	g.ses.RegionSynchronizer = false
	g.Poke()
}

func (g *Gate) dropRound() {
	if r := g.ses.round; r != nil && r.done != nil {
		r.done(service.SyncFailure)
	}
	g.ses.round = nil
}

func (g *Gate) beginRound(due time.Duration, done func(service.Status)) {
	g.dropRound()
	g.ses.round = &round{due: due, done: done}
	if !g.ses.gridded && g.ses.plan.Sleeps() {
		g.ses.grid, g.ses.gridded = g.ses.plan.Orders, true
	}
	g.Poke()
}

func (g *Gate) supportsSES() bool { return g.mib.GetSesOn() || g.mib.GetSesExpected() }

// intervalStart is when the present wake-up interval began.
func (s *synchronous) intervalStart(now time.Duration) time.Duration {
	return following(s.epoch, s.grid.Interval(), now) - s.grid.Interval()
}

// offset is how far a moment is into the longest wake-up interval.
func (s *synchronous) offset(moment time.Duration) time.Duration {
	return moment - following(s.epoch, longestInterval, moment) + longestInterval
}

// open reports whether a frame sent now finds every neighbour awake.
func (g *Gate) open(p *plan) bool {
	s := &g.ses
	if !s.gridded {
		return true
	}
	start, awake := s.intervalStart(p.now), s.grid.Awake()
	margin := min(g.slack(), awake/4)
	if start-s.staggered > s.grid.Interval()/2 {
		s.staggered, s.stagger = start, g.clock.Jitter(awake/3)
	}
	p.at(start + margin + s.stagger)
	p.at(start + s.grid.Interval() + margin)
	return p.now >= start+margin+s.stagger && g.timeLeft()
}

// timeLeft reports whether an exchange still fits into the active duration.
func (g *Gate) timeLeft() bool {
	awake := g.ses.grid.Awake()
	return g.clock.Since(g.ses.intervalStart(g.clock.Now)) <= awake-min(g.mac.Exchange(), awake/2)
}

func (g *Gate) runSES(p *plan) {
	s := &g.ses
	g.watchSync(p)
	if s.round != nil {
		g.runRound(p)
	}
	if s.following {
		start := s.intervalStart(p.now)
		p.awake(start, start+s.grid.Awake())
		next := start + s.grid.Interval()
		p.awake(next-g.mac.Airtime(), next)
	}
	g.runSlots(p)
}

// watchSync wakes a device that has missed too many synchronisations. It goes
// on sending by the schedule for as long again, as its neighbours may still sleep.
func (g *Gate) watchSync(p *plan) {
	s := &g.ses
	if s.following && !s.leading && !g.supportsSES() {
		g.Reset()
	}
	if !s.gridded || s.leading || s.plan.Period == 0 {
		return
	}
	// Half a period more lets the last of them be retried.
	deadline := s.heard + time.Duration(s.plan.Period)*s.grid.Interval()*(2*maxLostSyncs+1)/2
	switch {
	case p.now < deadline:
		p.at(deadline)
	case s.following:
		s.heard = p.now
		s.Losses++
		g.Reset()
		g.device.SyncLost()
	default:
		s.gridded = false
	}
}

func (g *Gate) replyWait() time.Duration { return units(max(g.mib.GetSyncReplyWaitTime(), 1)) }

func (g *Gate) runRound(p *plan) {
	s, r := &g.ses, g.ses.round
	sent := r.attempts > 0
	if sent && len(r.silent) == 0 || sent && p.now >= r.due && r.attempts >= g.mib.GetMaxSyncRequestAttempts() {
		g.finishRound()
		return
	}
	if sent {
		p.awake(s.FirstTx, s.FirstTx+g.replyWait())
	}
	if p.at(r.due); p.now < r.due || !g.open(p) {
		return
	}
	if !sent {
		r.silent = g.device.Children()
	}
	r.attempts++
	r.due = p.now + g.replyWait()
	if s.gridded && r.attempts < g.mib.GetMaxSyncRequestAttempts() {
		// The active duration that spoilt this try would spoil the next.
		r.due += g.clock.Jitter(retrySpread * s.grid.Interval())
	}
	p.at(r.due)
	s.FirstTx = p.now
	first := wire.SyncRequest{Timestamp: uint32(s.offset(p.now) / wire.Symbol), HopCount: s.hops, SyncPlan: s.plan}
	second := first
	second.Second = true
	g.signal(wire.Everyone, &first)
	g.signal(wire.Everyone, &second)
	g.Poke()
}

// finishRound puts the plan into force, now that the children have had it.
func (g *Gate) finishRound() {
	s, r := &g.ses, g.ses.round
	s.round = nil
	period := time.Duration(s.plan.Period) * s.plan.Interval()
	if !s.following && s.plan.Sleeps() && len(r.silent) > 0 {
		// A child without the schedule would take this device for lost.
		g.StayAwake(2 * period)
	}
	s.grid, s.gridded, s.following = s.plan.Orders, s.plan.Sleeps(), s.plan.Sleeps()
	s.leading = s.leading && s.following
	if !s.leading {
		// The parent's next request should come first. If it is missed, the
		// children need not miss theirs too.
		period += period / 2
	}
	if s.following && period > 0 {
		g.beginRound(s.intervalStart(g.clock.Now)+period, nil)
	}
	switch {
	case r.done == nil:
	case len(r.silent) == 0:
		r.done(service.SyncSuccess)
	default:
		r.done(service.SyncFailure)
	}
}

func (g *Gate) onSyncRequest(from wire.Extended, source wire.Address, request *wire.SyncRequest) {
	s, now := &g.ses, g.clock.Now
	fromParent := from == g.device.Parent() && g.addressed() && g.supportsSES()
	// Another neighbour's requests only tell a device without a schedule when to send.
	if !fromParent && (s.following || s.leading || s.round != nil) {
		return
	}
	if !request.Second {
		s.firstFrom, s.firstStamp, s.FirstRx = from, request.Timestamp, now
		return
	}
	if s.firstFrom != from || s.firstStamp != request.Timestamp {
		return
	}
	repeated := s.plan == request.SyncPlan && s.gridded && s.round != nil &&
		(!s.following || now-s.FirstTx < time.Duration(s.plan.Period)*s.grid.Interval()/2)
	s.firstFrom, s.SecondRx, s.heard = 0, now, now
	s.align(s.FirstRx - g.mac.Airtime()/2 - time.Duration(request.Timestamp)*wire.Symbol)
	s.plan = request.SyncPlan
	if !fromParent {
		s.grid, s.gridded = s.plan.Orders, s.plan.Sleeps()
		return
	}
	// Children that cannot hear one another would collide.
	wait := g.clock.Jitter(min(g.replyWait()/2, 4*g.mac.Airtime()))
	g.StayAwake(wait)
	g.clock.After(wait, func() { g.answer(from, source, &wire.SyncReply{}) })
	if !repeated {
		g.relaySync(request.HopCount + 1)
	}
}

// align takes a new estimate of the epoch. One that is a little late has more
// likely waited for the channel than seen a clock drift, and counts for less.
func (s *synchronous) align(epoch time.Duration) {
	late := s.offset(epoch)
	if s.gridded && late < s.grid.Awake() {
		epoch -= late - late/lateWeight
	}
	s.epoch = epoch
}

// relaySync passes the schedule on at once within a region. The device at the
// region's edge starts the next region in the next wake-up interval.
func (g *Gate) relaySync(hops uint8) {
	s := &g.ses
	s.hops, s.RegionSynchronizer = hops, hops >= s.plan.Region
	due := g.clock.Now + g.slack() + g.clock.Jitter(8*g.mac.Airtime())
	if s.RegionSynchronizer {
		s.hops = 0
		if s.gridded {
			due = following(s.epoch, s.grid.Interval(), due) + g.clock.Jitter(g.mac.Exchange())
		}
	}
	g.beginRound(due, nil)
}

func (g *Gate) onSyncReply(from wire.Extended) {
	if r := g.ses.round; r != nil {
		r.silent = slices.DeleteFunc(r.silent, func(child wire.Extended) bool { return child == from })
	}
}
