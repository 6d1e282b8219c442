package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// maxGroups bounds the groups in which a device has any role.
	maxGroups = 256
	// maxMemberships leaves room for neighbours in the hello that lists them.
	maxMemberships = 16
	// groupRefresh is the time between a member's join requests. They keep its
	// branch alive, and let it follow changes of address and route.
	groupRefresh = 5 * time.Second
)

// membership is what the layer above asked of a group.
type membership struct {
	Address    wire.Address
	Member, GC bool
}

// group is an entry of meshGroupCommTable (5.5.8). The group's tree is made of
// the routes from its coordinator to each member and to the mesh coordinator.
type group struct {
	membership
	// gcAddress is Everyone while it is unknown.
	gcAddress wire.Address
	branches  []branch
	// attachedUntil is when the last successful join lapses, registeredUntil
	// the GC's entry at the mesh coordinator, and servedUntil the last member of a GC.
	attachedUntil, registeredUntil, servedUntil time.Duration

	// unanswered counts requests. askedMember says that the last was to a nearby member.
	unanswered  uint8
	askedMember bool
	requesting  *alarm.Alarm
	waiting     []outcome
	// leaving, if set, awaits the agent's reply to an end device.
	leaving outcome
}

// branch is a neighbour on a group's tree.
type branch struct {
	id        wire.Extended
	until     time.Duration
	endDevice bool
}

// group returns a group's entry, which it makes if there is room.
func (d *Device) group(address wire.Address) *group {
	if g := d.groups[address]; g != nil {
		return g
	}
	if len(d.groups) >= maxGroups {
		d.counters.overflows++
		return nil
	}
	g := &group{membership: membership{Address: address}, gcAddress: wire.Everyone}
	g.requesting = d.clock.New(func() { d.requestJoin(g) })
	d.groups[address] = g
	return g
}

func (g *group) agent() bool {
	return slices.ContainsFunc(g.branches, func(b branch) bool { return b.endDevice })
}

// wanted reports whether the device must keep itself on the group's tree.
func (g *group) wanted() bool { return g.Member || g.GC || g.agent() }

func (g *group) finishJoin(status service.Status) {
	waiting := g.waiting
	g.waiting = nil
	for _, done := range waiting {
		done(status)
	}
}

func (g *group) cut(id wire.Extended) {
	g.branches = slices.DeleteFunc(g.branches, func(b branch) bool { return b.id == id })
}

func (d *Device) groupLapse() time.Duration { return d.clock.Now + d.patience(groupRefresh, 100)*7/2 }

// graft puts the links to some neighbours on a group's tree, or keeps them there.
func (d *Device) graft(address wire.Address, neighbors ...wire.Extended) {
	for _, id := range neighbors {
		if g := d.group(address); g != nil && id != 0 {
			d.graftBranch(g, id, false)
		}
	}
}

func (d *Device) graftBranch(g *group, id wire.Extended, endDevice bool) {
	g.cut(id)
	g.branches = append(g.branches, branch{id: id, until: d.groupLapse(), endDevice: endDevice})
}

// memberships returns the groups for the device's hello.
func (d *Device) memberships() []wire.Address {
	return slices.DeleteFunc(inOrder(d.groups), func(address wire.Address) bool { return !d.groups[address].Member })
}

func (d *Device) refreshGroups() {
	for _, address := range inOrder(d.groups) {
		d.groups[address].requesting.Within(d.patience(routesSettle, 16))
	}
}

func (d *Device) pruneGroups() {
	now := d.clock.Now
	for _, address := range inOrder(d.groups) {
		g := d.groups[address]
		g.branches = slices.DeleteFunc(g.branches, func(b branch) bool {
			n := d.neighbors[b.id]
			return b.until < now || n != nil && n.status != statusUp
		})
		// A GC that has left the group serves it while it has members.
		g.GC = g.GC && (g.Member || now < g.servedUntil)
		if !g.wanted() && len(g.branches) == 0 && g.registeredUntil < now && g.leaving == nil {
			d.dropGroup(g, service.NoAck)
		}
	}
}

func (d *Device) dropGroup(g *group, status service.Status) {
	g.requesting.Stop()
	g.finishJoin(status)
	delete(d.groups, g.Address)
}

func (d *Device) onMulticast(in arrival, data *wire.Data) {
	if g := d.groups[in.Destination.Short]; g != nil && g.Member {
		d.deliver(in.Frame, data)
	}
	if d.tree.started && len(d.multicast(in.Frame, data, in.from, func(service.Status) {})) > 0 {
		d.counters.forwarded++
	}
}

// multicast sends data along each branch but the one it came by. Data from
// outside the tree heads for the mesh coordinator until it meets the tree,
// which the down flag then records.
func (d *Device) multicast(frame wire.Frame, data *wire.Data, from wire.Extended, done outcome) []*mac.Request {
	var receivers []wire.Extended
	if g := d.groups[frame.Destination.Short]; g != nil && len(g.branches) > 0 && d.tree.started {
		data.Down = true
		for _, b := range g.branches {
			if b.id != from {
				receivers = append(receivers, b.id)
			}
		}
	} else if route, ok := d.route(wire.Coordinator); ok && !data.Down {
		receivers = route.Via[:1]
	}
	finished := afterAll(len(receivers), done)
	var requests []*mac.Request
	for _, id := range receivers {
		requests = append(requests, d.transmit(id, frame, finished))
	}
	return requests
}
