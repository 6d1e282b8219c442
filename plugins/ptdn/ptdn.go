// Package ptdn routes within one domain after ITU-T Y.2615, in its shortest,
// dual-path and alternative modes.
//
// Each neighbour that the core senses gets an adjacency, a reliable stream over
// which link-state records are flooded. When the database changes, a node
// computes its table for the four planes, backups included, and installs it in
// an order agreed with its neighbours, so that no packet loops. Once the
// topology holds still it fetches the dominant node's table, which has the last
// word. Repair involves none of this: the backups are already in the kernel.
package ptdn

import (
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/channel"
	"github.com/weftnos/weft/plugins/ptdn/internal/database"
	"github.com/weftnos/weft/plugins/ptdn/internal/model"
	"github.com/weftnos/weft/plugins/ptdn/internal/rollout"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the PTDN routing protocol.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "ptdn",
		Version:     "1.0.0",
		Description: "ITU-T Y.2615: shortest, dual and alternative paths with installed repairs",
		Port:        6702,
		Modules:     map[string]string{"weft-ptdn": model.Source},
		Actions: []sdk.ActionInfo{{
			Name:        pathAction,
			Description: `Give each plane's path between two nodes: {"from": 1, "to": 5}`,
			ReadOnly:    true,
		}},
	},
	New: func() sdk.Protocol { return &protocol{} },
	Validate: func(config []byte) error {
		_, err := parseSettings(config)
		return err
	},
}

const never = channel.Never

// wakeTimer is the only timer. It is set to the earliest of all deadlines.
const wakeTimer sdk.TimerID = 0

type protocol struct {
	// now and out are those of the event being handled.
	now time.Duration
	out *sdk.Effects

	self     sdk.NodeID
	random   *rand.Rand
	settings settings
	wakeAt   time.Duration
	counters counters

	interfaces  map[uint32]sdk.Interface
	adjacencies adjacencies
	pacing      pacing
	database    *database.Database
	origin      origin
	startup     startup
	tables      tables
	rollout     *rollout.Rollout
	delivery    delivery
}

func (p *protocol) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	p.now, p.out = now, out
	switch event := event.(type) {
	case sdk.Start:
		p.start(event)
	case sdk.Configure:
		p.configure(event.Config)
	case sdk.Stop:
		p.stop(event)
		return
	case sdk.Drain:
		p.origin.drained = event.On
		p.scheduleOrigination()
	case sdk.InterfaceUp:
		p.interfaces[event.Index] = event.Interface
		p.reprice()
	case sdk.InterfaceDown:
		p.interfaceDown(event.Index)
	case sdk.NeighborUp:
		p.neighborUp(event)
	case sdk.NeighborLost:
		p.neighborLost(event)
	case sdk.Packet:
		p.receive(event)
	case sdk.Action:
		p.act(event)
	}
	p.work()
}

func (p *protocol) start(event sdk.Start) {
	p.self = event.Node
	p.random = rand.New(rand.NewPCG(event.Seed, uint64(event.Node)))
	p.wakeAt = never
	p.interfaces = map[uint32]sdk.Interface{}
	p.database = database.New(p.self)
	p.rollout = rollout.New(&p.adjacencies)
	p.tables = tables{computeAt: never, stalledAt: never, overdueAt: never}
	p.delivery = delivery{requestAt: never}
	p.configure(event.Config)
	p.beginStartup(event.Restarted)
}

func (p *protocol) stop(event sdk.Stop) {
	if event.Restarting {
		return
	}
	for _, a := range p.adjacencies.all {
		p.out.Add(sdk.Send{To: a.Neighbor, Payload: a.channel.Goodbye().Encode()})
	}
}

// work does whatever is due, each step after those that can give it work, and
// sets the timer for the next deadline.
func (p *protocol) work() {
	p.expireRecords()
	restartAt := p.endRestart()
	p.originate()
	p.compute()
	forceAt := p.advanceRollout()
	requestAt := p.requestTable()
	synchronizeAt := p.synchronize()
	retransmitAt := p.transmit()
	wakeAt := min(restartAt, forceAt, requestAt, synchronizeAt, retransmitAt,
		p.origin.dueAt, p.tables.computeAt, p.database.Deadline())
	if wakeAt < p.wakeAt || p.wakeAt <= p.now {
		p.wakeAt = wakeAt
		if wakeAt != never {
			p.out.Add(sdk.SetTimer{ID: wakeTimer, At: wakeAt})
		}
	}
}
