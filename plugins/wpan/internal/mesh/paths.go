package mesh

import (
	"bytes"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/roster"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// While a branch is renumbered, locators and hellos disagree though the old next
// hops still work. So paths change only after quietTime without news, or at the
// latest after busyTime; and a path that lost its reason stays for graceTime.
const (
	quietTime = 100 * time.Millisecond
	busyTime  = time.Second
	graceTime = 2 * time.Second
)

const (
	// publishDelay gathers several changes into one locator.
	publishDelay = 15 * time.Millisecond
	// syncQuiet without news, or else syncLimit in all, ends the start of an instance.
	syncQuiet = time.Second
	syncLimit = 20 * time.Second
	// maxNextHops is a next hop and its backup.
	maxNextHops = 2
)

// path is what the core was last told of the way to a node.
type path struct {
	nextHops []sdk.NextHop
	metric   uint32
	// doomedAt is when a path that is only being held goes, or 0.
	doomedAt time.Duration
}

type entry = roster.Entry[path]

// paths gives IP a next hop towards each node's present short address.
type paths struct {
	roster    roster.Roster[path]
	published roster.Locator
	// busySince is when the changes that wait for an update began.
	busySince time.Duration
	// resuming holds every path back while a restarted instance listens.
	resuming, synchronized bool

	updating, repairing, expiring, publishing, synchronizing *alarm.Alarm
}

func (d *Device) initPaths() {
	p := &d.paths
	p.updating, p.repairing = d.clock.New(d.updatePaths), d.clock.New(d.repairPaths)
	p.expiring = d.clock.New(d.updatePaths)
	p.publishing, p.synchronizing = d.clock.New(d.publishPlace), d.clock.New(d.synchronize)
	d.clock.After(syncLimit, d.synchronize)
}

func (d *Device) onLocator(locator sdk.Locator) {
	if locator.Node != d.id.Node() {
		d.paths.roster.Set(locator.Node, locator.Value)
		d.pathsChanged()
	}
}

func (d *Device) placeChanged() {
	d.paths.publishing.Within(publishDelay + d.clock.Jitter(d.spread(4)))
	d.saving.Within(saveDelay)
}

func (d *Device) publishPlace() {
	t := &d.tree
	if !t.settled {
		return
	}
	place := roster.Place{PAN: d.mac.PAN, Address: d.address(), Level: t.level, Parent: t.parent.Node()}
	for _, c := range d.addressedChildren() {
		place.Children = append(place.Children, c.ID.Node())
	}
	d.publish(place.Locator())
}

func (d *Device) publish(locator roster.Locator) {
	if p := &d.paths; !bytes.Equal(locator, p.published) {
		p.published = locator
		p.roster.Set(d.id.Node(), locator)
		d.emit(sdk.PublishLocator{Value: locator})
		d.pathsChanged()
	}
}

func (d *Device) pathsChanged() {
	p := &d.paths
	if !p.updating.Pending() {
		p.busySince = d.clock.Now
	}
	p.updating.At(min(d.clock.Now+quietTime+d.floodTime(), p.busySince+busyTime+d.floodTime()))
	if !p.synchronized && d.tree.settled && d.tree.counted {
		p.synchronizing.After(syncQuiet + 2*d.floodTime())
	}
}

func (d *Device) synchronize() {
	p := &d.paths
	if p.synchronized {
		return
	}
	p.synchronized, p.resuming = true, false
	d.topologyChanged()
	d.updatePaths()
	d.emit(sdk.Synchronized{})
}

func (d *Device) updatePaths() {
	p := &d.paths
	p.roster.Call(d.id.Node())
	d.revisePaths(func(*entry) bool { return true })
	p.roster.Forget(func(note *path) bool { return note.nextHops == nil })
}

// repairPaths moves, without waiting for quiet, the paths that use a lost neighbour.
func (d *Device) repairPaths() {
	d.revisePaths(func(e *entry) bool { return slices.ContainsFunc(e.Note.nextHops, d.broken) })
}

func (d *Device) broken(hop sdk.NextHop) bool {
	id := d.mac.DeviceAt(hop.Neighbor)
	n := d.neighbors[id]
	return id == 0 || n != nil && (n.status == statusUnknown || n.status == statusDown)
}

func (d *Device) revisePaths(concerned func(*entry) bool) {
	if d.paths.resuming {
		return
	}
	cache := nextHopCache{}
	for _, e := range d.paths.roster.Entries() {
		if e.Node == d.id.Node() || !concerned(e) {
			continue
		}
		wanted := d.pathTo(e, cache)
		if wanted.nextHops == nil {
			wanted = d.hold(e.Note)
		}
		d.install(e, wanted)
	}
}

// nextHopCache shares one list among all paths through the same neighbours.
type nextHopCache map[[maxNextHops]wire.Extended][]sdk.NextHop

func (d *Device) pathTo(e *entry, cache nextHopCache) path {
	if !e.Present || e.Locator == nil || !d.rooted() {
		return path{}
	}
	route, ok := d.route(e.Locator.Address())
	if !ok {
		return path{}
	}
	var via [maxNextHops]wire.Extended
	copy(via[:], route.Via)
	if cache[via] == nil {
		for _, id := range route.Via {
			for _, port := range d.mac.Ports(id) {
				if len(cache[via]) < maxNextHops {
					cache[via] = append(cache[via], sdk.NextHop{Neighbor: port})
				}
			}
		}
	}
	return path{nextHops: cache[via], metric: uint32(route.Length(e.Locator.Level()))}
}

// hold returns what may stay, for now, of a path that the mesh no longer gives.
func (d *Device) hold(old path) path {
	if old.nextHops == nil {
		return path{}
	}
	if old.doomedAt == 0 {
		old.doomedAt = d.clock.Now + graceTime + 2*d.floodTime()
	}
	old.nextHops = slices.DeleteFunc(slices.Clone(old.nextHops), d.broken)
	if len(old.nextHops) == 0 || d.clock.Now >= old.doomedAt {
		return path{}
	}
	d.paths.expiring.Within(old.doomedAt - d.clock.Now)
	return old
}

func (d *Device) install(e *entry, wanted path) {
	switch same := slices.Equal(wanted.nextHops, e.Note.nextHops) && wanted.metric == e.Note.metric; {
	case same:
	case wanted.nextHops == nil:
		d.emit(sdk.WithdrawPath{Node: e.Node})
	default:
		d.emit(sdk.SetPath{Node: e.Node, NextHops: wanted.nextHops, Metric: wanted.metric})
	}
	e.Note = wanted
}

func (d *Device) withdrawPaths() {
	for _, e := range d.paths.roster.Entries() {
		d.install(e, path{})
	}
}
