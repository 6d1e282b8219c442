package paths

// direction is the sense in which a dual plane runs through the ST numbers.
type direction int

const (
	rising  direction = 1
	falling direction = -1
)

// dualPlane computes the working or the protection paths.
//
// The oriented ears put a block's nodes in a partial order. A destination that
// lies ahead of a node is approached directly, and one behind it by going round
// over the link that closes P0. For one that is neither, the path backs up
// until it lies ahead. The two planes do this in opposite directions, and so
// meet only at the ends (RFC 7811 section 5.7). The greedy step of A.4 can run
// into a node from which the destination is not ahead.
type dualPlane struct {
	topology  *Topology
	direction direction
	known     map[place][]leg
}

func newDualPlane(t *Topology, d direction) dualPlane {
	return dualPlane{topology: t, direction: d, known: map[place][]leg{}}
}

// from returns the plane's path from source to every node, block by block.
func (p dualPlane) from(source int) []leg {
	legs := make([]leg, len(p.topology.ids))
	var enter func(node, behind int)
	enter = func(node, behind int) {
		for _, at := range p.topology.places[node] {
			if at.block == behind {
				continue
			}
			members := p.topology.blocks[at.block].nodes
			for position, l := range p.within(at) {
				if position != at.position {
					l.first = int32(members[l.first])
					legs[members[position]] = legs[node].then(l)
					enter(members[position], at.block)
				}
			}
		}
	}
	enter(source, -1)
	return legs
}

// within returns the paths from a place to every position of its block.
func (p dualPlane) within(at place) []leg {
	if legs, ok := p.known[at]; ok {
		return legs
	}
	b := p.topology.blocks[at.block]
	start, end := 0, len(b.nodes)-1
	if p.direction == falling {
		start, end = end, start
	}
	legs := b.sweep(at.position, p.direction)
	if at.position != start {
		behind := b.sweep(at.position, -p.direction)
		round := legs[end].then(arc{to: start, weight: b.closing}.leg())
		fromStart := p.within(place{block: at.block, position: start})
		back := int(behind[start].first)
		retreat := arc{to: back, weight: b.graph.between(at.position, back)}.leg()
		var fromBack []leg
		for to := range legs {
			switch {
			case to == at.position || legs[to].hops != 0:
			case behind[to].hops != 0:
				legs[to] = round.then(fromStart[to])
			default:
				if fromBack == nil {
					fromBack = p.within(place{block: at.block, position: back})
				}
				legs[to] = retreat.then(fromBack[to])
			}
		}
	}
	p.known[at] = legs
	return legs
}

// sweep returns the lightest paths from source whose ST numbers only rise, or
// only fall. Positions are in topological order, so one pass finds them.
func (b *block) sweep(source int, d direction) []leg {
	legs := make([]leg, len(b.nodes))
	for at := source; at >= 0 && at < len(legs); at += int(d) {
		if at != source && legs[at].hops == 0 {
			continue
		}
		for _, a := range b.graph[at] {
			if (a.to-at)*int(d) > 0 {
				legs[a.to].improve(legs[at].then(a.leg()))
			}
		}
	}
	return legs
}
