// Package routing is the passive DSDV state machine of YJ/T 42.4 clauses 6.1,
// 6.2 and 8.
//
// Each neighbour's last word on each destination is kept as an offer. A route
// takes the cheapest offer that is feasible: one with a newer sequence number,
// or with the same number and a metric below any that the route has had under
// it. That pair, number and least metric, only ever improves, and is strictly
// better at a route's next hop, so no loop can form.
//
// A route with no feasible offer is advertised with the next odd number. The
// break spreads until it meets a newer number, at the latest at the
// destination, and that number comes back as the repair. Keeping a next hop
// never makes a loop, so nodes that only pass a break on go on forwarding.
package routing

import (
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Limits on the tables that neighbours can grow.
const (
	MaxRoutes    = 8192
	MaxNeighbors = 256
)

// Machine is one node's DSDV.
type Machine struct {
	config   Config
	random   *rand.Rand
	self     identity
	draining bool
	// carrying says that this node takes data frames.
	carrying bool

	interfaces []sdk.Interface // by index
	onRadio    bool
	neighbors  []*neighbor // by interface and address
	table      table
	hosts      hosts
	generation uint64
	// waiting holds the routes that have a deadline.
	waiting []*route

	startup  startup
	pending  pending
	timers   timers
	counters counters

	// now and out belong to the event being handled.
	now time.Duration
	out *sdk.Effects
}

// New returns a machine that awaits [sdk.Start].
func New() *Machine { return &Machine{} }

// Handle implements [sdk.Protocol]. Until the next event, the other methods
// append their effects to the same out.
func (m *Machine) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	m.now, m.out = now, out
	switch event := event.(type) {
	case sdk.Packet:
		m.receive(event)
	case sdk.Timer:
		m.expire(event.ID)
	case sdk.Start:
		m.start(event)
	case sdk.Configure:
		m.configure(event.Config)
	case sdk.InterfaceUp:
		m.interfaceUp(event.Interface)
	case sdk.InterfaceDown:
		m.interfaceDown(event.Index)
	case sdk.NeighborUp:
		m.neighborUp(event)
	case sdk.NeighborLost:
		m.neighborLost(event.Neighbor)
	case sdk.Drain:
		m.drain(event.On)
	case sdk.Stop:
		if !event.Restarting {
			m.sayGoodbye()
		}
	}
}

func (m *Machine) start(event sdk.Start) {
	m.random = rand.New(rand.NewPCG(event.Seed, uint64(event.Node)))
	m.self = newIdentity(event.Node, m.random)
	m.table, m.hosts = newTable(), hosts{byMAC: map[sdk.MAC]*host{}}
	m.config, _ = ParseConfig(nil) // The defaults are valid, and stand if the event's are not.
	m.configure(event.Config)
	m.beginListening(event.Restarted)
	m.arm(sweepTimer, m.now+m.config.Hold)
}

func (m *Machine) configure(data []byte) {
	config, err := ParseConfig(data)
	if err != nil {
		m.out.Logf(slog.LevelError, "keeping the previous configuration: %v", err)
		config = m.config
	}
	changed := config != m.config
	m.config = config
	m.out.Add(sdk.Sense{Interval: config.Probe})
	if changed && m.timers[periodicTimer].armed {
		m.armBy(periodicTimer, m.now+config.Interval)
		m.armBy(holdTimer, m.now+config.Hold)
		m.armBy(sweepTimer, m.now+config.Hold)
	}
}

// drain changes the metrics that this node offers. Neighbours may move to a
// dearer path only under a new number, so it asks every destination for one.
func (m *Machine) drain(on bool) {
	if on == m.draining {
		return
	}
	m.draining = on
	for r := range m.table.all {
		if r.numbered && r.via != nil {
			m.renew(r)
		}
	}
}
