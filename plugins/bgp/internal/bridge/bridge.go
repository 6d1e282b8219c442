// Package bridge is the plugin's state machine. It stands between the core and a
// BGP speaker, and has no I/O but the speaker's.
package bridge

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// batchSize bounds the prefixes that one event moves towards the core.
	batchSize = 4096
	// goodbyeWait is within the time that the core gives a plugin to stop.
	goodbyeWait = time.Second
)

const (
	timerBegin sdk.TimerID = iota
	timerSynchronize
	timerSave
	timerPrune
)

// Bridge is an [sdk.Active] protocol.
type Bridge struct {
	newSpeaker func(wake func()) speaker.Speaker
	speaker    speaker.Speaker
	wake       func()

	// now and out are those of the event in hand.
	now time.Duration
	out *sdk.Effects

	node      sdk.NodeID
	config    model.Config
	draining  bool
	neighbors map[netip.Addr]*neighbor
	nextHops  nextHops
	table     *table.Table
	outward   outward
	inward    inward
	restart   restart
	listings  chan listing
	// listing counts the answers that are yet to be taken from listings.
	listing   int
	lastError string

	// unsettled says that plans and the speaker's settings may be out of date.
	unsettled bool
}

// New returns a bridge that will run the speaker that newSpeaker makes.
func New(newSpeaker func(wake func()) speaker.Speaker) *Bridge {
	b := &Bridge{
		newSpeaker: newSpeaker, neighbors: map[netip.Addr]*neighbor{}, listings: make(chan listing, maxListings),
		nextHops: nextHops{resolutions: map[netip.Addr]*sdk.Resolution{}},
		outward:  outward{originated: map[netip.Prefix]bool{}},
	}
	b.table = table.New(b.plan)
	return b
}

// Attach implements [sdk.Active].
func (b *Bridge) Attach(wake func()) { b.wake, b.speaker = wake, b.newSpeaker(wake) }

// Handle implements [sdk.Protocol].
func (b *Bridge) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	b.now, b.out = now, out
	switch event := event.(type) {
	case sdk.Start:
		b.start(event)
	case sdk.Configure:
		b.configure(event.Config)
	case sdk.Stop:
		b.stop(event.Restarting)
		return
	case sdk.Drain:
		b.draining, b.unsettled = event.On, true
	case sdk.DomainRoute:
		b.domainChanged(event)
	case sdk.Resolution:
		b.resolved(event)
	case sdk.Action:
		b.act(event)
	case sdk.Timer:
		b.expire(event.ID)
	case sdk.Wake:
		b.receive()
		b.followSessions()
		b.answerListings()
	}
	if b.unsettled {
		b.settle()
	}
	if _, woken := event.(sdk.Wake); woken {
		b.install(b.table.Take(batchSize))
		b.synchronize()
	}
	// Changes wait for a Wake, which comes only as fast as the core takes them.
	if b.table.Pending() {
		b.wake()
	}
}

func (b *Bridge) configure(document []byte) {
	config, err := model.Parse(document)
	if err != nil {
		b.out.Logf(slog.LevelError, "the configuration is ignored: %v", err)
		return
	}
	old := b.config
	b.config, b.unsettled = config, true
	b.configureNeighbors()
	b.configureOutward(old.Aggregates)
	b.inward.configure(config.Inward, b.table)
	b.wake()
}

func (b *Bridge) expire(timer sdk.TimerID) {
	switch timer {
	case timerBegin:
		b.restart.domainKnown = true
		b.begin()
	case timerSynchronize:
		b.wake()
	case timerSave:
		b.save()
	case timerPrune:
		b.pruneNextHops()
	}
}

// receive takes what the speaker has accepted, one batch at a time.
func (b *Bridge) receive() {
	for _, update := range b.speaker.Take(batchSize) {
		n, family := b.neighbors[update.Path.Peer], model.FamilyOf(update.Prefix.Addr())
		switch {
		case update.Kind == speaker.Withdraw:
			b.table.Apply(update)
		case n == nil:
			// One of the domain's own prefixes, or the last word of a former neighbour.
		case update.Kind == speaker.EndOfRIB:
			n.ended[family] = true
		case n.shut == nil:
			n.lastHeard = b.now
			b.table.Apply(update)
			b.checkLimit(n, n.AcceptedLimit[family], b.table.Accepted(n.ID(), family), family, countAccepted)
		}
	}
}

// settle brings plans, lookups and the speaker into line with all that is known.
func (b *Bridge) settle() {
	b.table.Review()
	b.unsettled = false
	b.lookUpNextHops()
	if b.restart.begun {
		b.speaker.Configure(b.settings())
	}
}

// stop ends the sessions with a Cease, unless a successor is coming: a
// connection that merely closes is what starts a graceful restart (RFC 4724).
func (b *Bridge) stop(restarting bool) {
	if restarting {
		b.save()
		return
	}
	closed := make(chan struct{})
	go func() {
		b.speaker.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(goodbyeWait):
	}
}
