package swap

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// never is the wave of a vertex whose new path does not arrive.
const never = math.MaxInt32

// vertex is one node's way to a destination.
type vertex struct {
	at *member
	to Destination
}

func (v vertex) inPlane(plane string) vertex { return vertex{v.at, Destination{v.to.Node, plane}} }

// arrived is true at the destination, which has nothing to steer.
func (v vertex) arrived() bool { return v.at.ID == v.to.Node }

func nodesOf(vertices []vertex) []uint32 {
	ids := map[uint32]bool{}
	for _, v := range vertices {
		ids[v.at.ID] = true
	}
	return slices.Sorted(maps.Keys(ids))
}

// plan is the order of a swap, given the standby's paths at one moment.
type plan struct {
	members []*member
	standby string
	// vertices are those for which either protocol has a path, in a fixed order.
	vertices []vertex
	// next is where the standby sends a vertex's packets.
	next map[vertex]vertex
	// fromStart has each vertex's wave in a swap that begins now, and depth the last.
	fromStart map[vertex]int
	depth     int
	// fromHere has the waves until a vertex and all after it are steered.
	fromHere map[vertex]int
}

func newPlan(members []*member, standby string) *plan {
	p := &plan{members: members, standby: standby, next: map[vertex]vertex{}, fromStart: map[vertex]int{}, fromHere: map[vertex]int{}}
	neighbors, planes := newNeighbors(members), planesOf(members, standby)
	for _, m := range members {
		for _, id := range m.destinations(standby) {
			for _, plane := range planes {
				v := vertex{m, Destination{id, plane}}
				p.vertices = append(p.vertices, v)
				if hop, ok := v.hop(standby); ok && neighbors.at(m, hop) != nil {
					p.next[v] = vertex{neighbors.at(m, hop), Destination{id, cmp.Or(hop.Remark, plane)}}
				}
			}
		}
	}
	for _, v := range p.vertices {
		p.wave(v, p.fromHere, p.uses)
		if wave := p.wave(v, p.fromStart, func(vertex) bool { return false }); wave != never {
			p.depth = max(p.depth, wave)
		}
	}
	return p
}

// hop returns a protocol's next hop. In a plane that it does not fill, that is the default plane's.
func (v vertex) hop(protocol string) (Hop, bool) {
	paths := v.at.Protocols[protocol].Paths
	hop, ok := paths[v.to]
	if !ok {
		hop, ok = paths[Destination{v.to.Node, DefaultPlane}]
	}
	return hop, ok
}

func (m *member) destinations(standby string) []uint32 {
	ids := map[uint32]bool{}
	for _, protocol := range []string{m.Active, standby} {
		for to := range m.Protocols[protocol].Paths {
			ids[to.Node] = true
		}
	}
	for to := range m.Steered {
		ids[to.Node] = true
	}
	return slices.Sorted(maps.Keys(ids))
}

func planesOf(members []*member, standby string) []string {
	planes := map[string]bool{}
	for _, m := range members {
		for _, protocol := range []string{m.Active, standby} {
			for to := range m.Protocols[protocol].Paths {
				planes[to.Plane] = true
			}
		}
		for to := range m.Steered {
			planes[to.Plane] = true
		}
	}
	return slices.Sorted(maps.Keys(planes))
}

// uses reports whether a vertex's packets follow the standby.
func (p *plan) uses(v vertex) bool { return v.at.Steered[v.to] || v.at.Active == p.standby }

// needs returns what must be steered before a vertex is: its next hop, and in a
// plane that the standby does not fill, the default plane that it will follow.
func (p *plan) needs(v vertex) []vertex {
	next, ok := p.next[v]
	if !ok {
		return nil
	}
	if _, own := v.at.Protocols[p.standby].Paths[v.to]; !own {
		return []vertex{next, v.inPlane(DefaultPlane)}
	}
	return []vertex{next}
}

// wave returns how many waves pass until a vertex and all that it needs are steered.
func (p *plan) wave(v vertex, known map[vertex]int, steered func(vertex) bool) int {
	if wave, ok := known[v]; ok || v.arrived() {
		return wave
	}
	// A path that comes back here finds this, and so is a loop.
	known[v] = never
	needs := p.needs(v)
	if len(needs) == 0 {
		return never
	}
	wave := 0
	for _, needed := range needs {
		wave = max(wave, p.wave(needed, known, steered))
	}
	if wave != never && !steered(v) {
		wave++
	}
	known[v] = wave
	return wave
}

// forward returns the vertices that can be steered now, in any order.
func (p *plan) forward() []vertex {
	return p.filter(func(v vertex) bool { return !p.uses(v) && p.fromHere[v] == 1 })
}

// backward returns the vertices that can return now: no steered one needs them.
// Nothing is gained by keeping one whose new path does not arrive.
func (p *plan) backward() []vertex {
	needed := map[vertex]bool{}
	for _, v := range p.vertices {
		if v.at.Steered[v.to] {
			for _, other := range p.needs(v) {
				needed[other] = true
			}
		}
	}
	return p.filter(func(v vertex) bool {
		return v.at.Steered[v.to] && v.at.lost == nil && (!needed[v] || p.fromStart[v] == never)
	})
}

// returnStep is the order of backward, for nodes that must go by the clock.
func (p *plan) returnStep(v vertex) int { return max(0, p.depth-cmp.Or(p.fromStart[v], never)) }

func (p *plan) filter(keep func(vertex) bool) []vertex {
	return slices.DeleteFunc(slices.Clone(p.vertices), func(v vertex) bool { return !keep(v) })
}

func (p *plan) steered() int { return len(p.filter(p.uses)) }

// returnable counts the steered vertices of the members that answer.
func (p *plan) returnable() int {
	return len(p.filter(func(v vertex) bool { return v.at.Steered[v.to] && v.at.lost == nil }))
}

func (p *plan) wavesLeft() int {
	left := 0
	for _, wave := range p.fromHere {
		if wave != never {
			left = max(left, wave)
		}
	}
	return left
}

// gap says why the standby cannot yet carry all that the old protocol does.
func (p *plan) gap() error {
	for _, m := range p.members {
		if !m.Protocols[p.standby].Synchronized {
			return fmt.Errorf("%s is not ready on node %s", p.standby, m.name)
		}
	}
	missing := p.filter(func(v vertex) bool {
		_, reached := v.hop(v.at.Active)
		return reached && p.fromStart[v] == never
	})
	if len(missing) == 0 {
		return nil
	}
	first := missing[0]
	return fmt.Errorf("%s lacks %d of %d paths, such as from node %s to id %d in plane %s",
		p.standby, len(missing), len(p.vertices), first.at.name, first.to.Node, first.to.Plane)
}

// searching is true while the standby lacks a path that an on-demand protocol
// may simply not have looked for yet.
func (p *plan) searching() bool {
	for _, from := range p.members {
		for _, to := range p.members {
			wave := p.fromStart[vertex{from, Destination{to.ID, DefaultPlane}}]
			if from != to && from.Protocols[from.Active].OnDemand && (wave == 0 || wave == never) {
				return true
			}
		}
	}
	return false
}
