// Package mesh is the low-rate mesh sublayer of IEEE 802.15.5.
//
// A device joins a tree (join.go) and is given a block of addresses that nests
// in its parent's (addressing.go). Hellos tell it of the links within a few hops
// (hello.go, topology.go), and the two together give a next hop towards any
// address, for mesh frames (unicast.go) and for IP (paths.go). A device that
// loses its parent takes its branch to another, or else sets its children free
// and starts again (parent.go).
package mesh

import (
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
	"github.com/weftnos/weft/plugins/wpan/internal/power"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// upkeepInterval paces what needs no alarm of its own.
const upkeepInterval = time.Second

// Device is one node's instance of the protocol.
type Device struct {
	id       wire.Extended
	config   *model.Wpan
	mib      *model.MIB
	draining bool

	clock   alarm.Clock
	out     *sdk.Effects
	timerAt time.Duration
	upkeep  *alarm.Alarm
	saving  *alarm.Alarm
	mac     *mac.MAC
	gate    *power.Gate

	tree      tree
	joining   joining
	neighbors map[wire.Extended]*neighbor
	topology  topology
	hellos    hellos
	paths     paths
	traffic   traffic
	groups    map[wire.Address]*group
	services  services
	counters  counters
}

// New returns a device whose first event will be [sdk.Start].
func New() *Device { return &Device{} }

// Handle implements [sdk.Protocol].
func (d *Device) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	d.clock.Now, d.out = now, out
	switch event := event.(type) {
	case sdk.Start:
		d.start(event)
	case sdk.Configure:
		d.reconfigure(event.Config)
	case sdk.Stop:
		d.stop(event.Restarting)
	case sdk.Drain:
		d.draining = event.On
		d.advertise()
	case sdk.InterfaceUp:
		d.mac.AddInterface(event.Interface)
		d.greet()
	case sdk.InterfaceDown:
		d.mac.RemoveInterface(event.Index)
	case sdk.Packet:
		d.receive(event)
	case sdk.NeighborLost:
		d.onNeighborLost(event)
	case sdk.Locator:
		d.onLocator(event)
	case sdk.Action:
		d.onAction(event)
	case sdk.ActionCancelled:
		delete(d.services.open, event.ID)
	case sdk.Timer:
		d.timerAt = 0
	}
	d.clock.Run()
	// A timer that is set too early just finds nothing to do.
	if next, ok := d.clock.Next(); ok && (d.timerAt <= now || next < d.timerAt) {
		d.timerAt = next
		out.Add(sdk.SetTimer{At: next})
	}
}

func (d *Device) emit(effect sdk.Effect) { d.out.Add(effect) }

func (d *Device) start(start sdk.Start) {
	d.id = wire.ExtendedOf(start.Node)
	d.clock.Random = rand.New(rand.NewPCG(start.Seed, uint64(start.Node)))
	if d.config = d.parse(start.Config); d.config == nil {
		d.config = d.parse(nil)
	}
	d.mib = d.config.Mib
	d.mac = mac.New(d.id, &d.clock, d.emit)
	d.mac.PortsChanged = d.onPortsChanged
	d.gate = power.NewGate(gateway{d}, d.mac, &d.clock, d.mib)
	d.neighbors, d.groups = map[wire.Extended]*neighbor{}, map[wire.Address]*group{}
	d.services.open = map[uint64]bool{}
	d.upkeep, d.saving = d.clock.New(d.keepUp), d.clock.New(d.save)
	d.initTree()
	d.initJoining()
	d.initTopology()
	d.initHellos()
	d.initPaths()
	d.initTraffic()
	d.upkeep.After(d.clock.Jitter(upkeepInterval))
	if !start.Restarted || !d.resume(start.Saved) {
		d.autoStart()
	}
}

func (d *Device) parse(document []byte) *model.Wpan {
	config, err := model.Parse(document)
	if err != nil {
		d.out.Logf(slog.LevelError, "ignoring the configuration: %v", err)
	}
	return config
}

func (d *Device) stop(restarting bool) {
	if !restarting {
		d.quit()
	}
	d.save()
}

func (d *Device) keepUp() {
	d.upkeep.After(min(upkeepInterval, d.helloInterval()))
	d.counters.duplicateReported = false
	// The hello interval shrinks with a new configuration, or when sleeping ends.
	d.hellos.sending.Within(d.helloInterval())
	d.watchNeighbors()
	d.watchTree()
	d.pruneTopology()
	d.pruneGroups()
	d.traffic.seen.expire(d.clock.Now)
}

// patience stretches a wait by some wake-up intervals, where devices sleep.
func (d *Device) patience(base time.Duration, intervals int) time.Duration {
	return base + time.Duration(intervals)*d.gate.Latency()
}

// spread is how long a shared channel needs for every neighbour to send some
// frames with few collisions. It is 0 where no link is shared.
func (d *Device) spread(frames int) time.Duration {
	return d.mac.Airtime() * time.Duration(2*frames*max(d.mac.Peers(), 2))
}

func seconds(count uint16) time.Duration { return time.Duration(count) * time.Second }

// inOrder returns a map's keys, so that no effect depends on map order.
func inOrder[K ~uint16 | ~uint64, V any](table map[K]V) []K { return slices.Sorted(maps.Keys(table)) }
