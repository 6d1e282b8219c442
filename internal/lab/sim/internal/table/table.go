// Package table is a simulated node's forwarding table. It takes the same
// changes as the kernel's, and chooses hops as the kernel does.
package table

import (
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// Hop is a next hop in a compact form.
type Hop struct {
	Interface uint32
	// Peer is the neighbour's place among the nodes, or -1 if no node has the
	// hop's address.
	Peer   int32
	Remark bool
	Plane  forwarding.PlaneID
}

// Verdict is the result of a lookup.
type Verdict uint8

// The results of a lookup.
const (
	NoRoute Verdict = iota
	Forward
	Discard
	Miss
	Local
)

// group is comparable, so that the many which are alike can be stored once.
type group struct {
	all      [forwarding.MaxHops]Hop
	count    uint8
	thenMiss bool
}

func (g *group) hops() []Hop { return g.all[:g.count] }

// planeCount is the number of DSCP values.
const planeCount = 64

// Table holds one node's routes and groups.
type Table struct {
	prefixes *Prefixes
	peer     func(netip.Addr) int32
	// routes holds, for each plane, a group by prefix number.
	routes [planeCount][]forwarding.GroupID
	// local marks, by prefix number, what lies on or behind this node.
	local []bool
	// groups holds, by id, an index into distinct. The first there is empty.
	groups   []int32
	distinct []group
	indexes  map[group]int32
	planes   []forwarding.PlaneID
	size     int
}

// New returns an empty table. peer gives [Hop.Peer] for a gateway's address.
func New(prefixes *Prefixes, peer func(netip.Addr) int32) *Table {
	return &Table{prefixes: prefixes, peer: peer, distinct: []group{{}}, indexes: map[group]int32{}}
}

// Size returns the number of routes in all planes.
func (t *Table) Size() int { return t.size }

// Apply makes changes to the table.
func (t *Table) Apply(changes forwarding.Changes) {
	for _, changed := range changes.Groups {
		t.setGroup(changed)
	}
	for _, route := range changes.Routes {
		t.setRoute(route)
	}
	if changes.Planes != nil {
		t.planes = slices.Clone(changes.Planes)
	}
	for _, id := range changes.Unused {
		t.setGroup(forwarding.Group{ID: id})
	}
}

func (t *Table) setGroup(changed forwarding.Group) {
	g := group{count: uint8(len(changed.Hops)), thenMiss: changed.ThenMiss}
	for i, hop := range changed.Hops {
		g.all[i] = Hop{Interface: hop.Interface, Peer: t.peer(hop.Addr), Remark: hop.Remark, Plane: hop.Plane}
	}
	index, known := t.indexes[g]
	if !known {
		index = int32(len(t.distinct))
		t.distinct, t.indexes[g] = append(t.distinct, g), index
	}
	t.groups = grow(t.groups, int(changed.ID))
	t.groups[changed.ID] = index
}

func (t *Table) group(id forwarding.GroupID) *group {
	if int(id) >= len(t.groups) {
		return &t.distinct[0]
	}
	return &t.distinct[t.groups[id]]
}

// SetLocal says whether a prefix ends at this node.
func (t *Table) SetLocal(prefix netip.Prefix, local bool) {
	number := int(t.prefixes.number(prefix))
	t.local = grow(t.local, number)
	t.local[number] = local
}

// grow returns a slice that has an index.
func grow[T any](slice []T, index int) []T {
	return append(slice, make([]T, max(0, index+1-len(slice)))...)
}

func (t *Table) setRoute(route forwarding.Route) {
	number := int(t.prefixes.number(route.Prefix))
	routes := grow(t.routes[route.Plane], number)
	t.routes[route.Plane] = routes
	if routes[number] != forwarding.None {
		t.size--
	}
	if route.Group != forwarding.None {
		t.size++
	}
	routes[number] = route.Group
}

// Decision is what a table does with a packet.
type Decision struct {
	Verdict Verdict
	// Group is the one that matched, and Hop its first live hop.
	Group forwarding.GroupID
	Hop   Hop
	// OnDemand is set for a group whose last resort is a miss.
	OnDemand bool
}

// Lookup decides about a packet marked for a plane. A route with no live hop
// is passed over, since the kernel deletes it.
func (t *Table) Lookup(plane forwarding.PlaneID, target *Target, alive func(Hop) bool) Decision {
	if target.known != len(t.prefixes.numbers) {
		t.prefixes.refresh(target)
	}
	fallback := []int32{target.fallback}
	if plane != forwarding.Default && slices.Contains(t.planes, plane) {
		if decision := t.match(plane, target.matches, alive); decision.Verdict != NoRoute {
			return decision
		}
	} else {
		plane = forwarding.Default
	}
	if decision := t.match(forwarding.Default, target.matches, alive); decision.Verdict != NoRoute {
		return decision
	}
	if decision := t.match(plane, fallback, alive); decision.Verdict != NoRoute {
		return decision
	}
	return t.match(forwarding.Default, fallback, alive)
}

func (t *Table) match(plane forwarding.PlaneID, numbers []int32, alive func(Hop) bool) Decision {
	routes := t.routes[plane]
	for _, number := range numbers {
		if number < 0 {
			continue
		}
		if int(number) < len(t.local) && t.local[number] {
			return Decision{Verdict: Local}
		}
		if int(number) >= len(routes) {
			continue
		}
		switch id := routes[number]; id {
		case forwarding.None:
		case forwarding.Throw:
			return Decision{}
		case forwarding.Discard:
			return Decision{Verdict: Discard, Group: id}
		case forwarding.Miss:
			return Decision{Verdict: Miss, Group: id}
		default:
			found := t.group(id)
			for _, hop := range found.hops() {
				if alive(hop) {
					return Decision{Verdict: Forward, Group: id, Hop: hop, OnDemand: found.thenMiss}
				}
			}
			if found.thenMiss {
				return Decision{Verdict: Miss, Group: id}
			}
		}
	}
	return Decision{}
}

// Hops returns a group's hops in order of preference, until the next Apply.
func (t *Table) Hops(id forwarding.GroupID) []Hop { return t.group(id).hops() }
