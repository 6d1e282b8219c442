package paths

import (
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// How many loop-free alternates follow the first hop. One more place goes to
// the fall into a dual plane.
const (
	shortestAlternates    = 1
	alternativeAlternates = MaxHops - 2
)

// Solver computes tables. It keeps the trees it has built, so that each further
// table costs less, in memory that grows to the square of the nodes.
type Solver struct {
	ids                 []sdk.NodeID
	actual, ranked      forest
	working, protection dualPlane
}

// Solver returns a solver that has computed nothing yet.
func (t *Topology) Solver() *Solver {
	s := &Solver{
		ids:        t.ids,
		actual:     newForest(t.actual),
		working:    newDualPlane(t, rising),
		protection: newDualPlane(t, falling),
	}
	s.ranked = s.actual
	if t.ranked != nil {
		s.ranked = newForest(t.ranked)
	}
	return s
}

// Table returns the table of the node at an index.
func (s *Solver) Table(source int) *Table {
	table := newTableBuilder(len(s.ids))
	working, protection := s.working.from(source), s.protection.from(source)
	for to := range s.ids {
		if to == source {
			continue
		}
		dual := dualPaths{working: working[to], protection: protection[to]}
		table.set(Working, to, s.dualChoice(dual.working, dual.protection, Protection), dual.working)
		table.set(Protection, to, s.dualChoice(dual.protection, dual.working, Working), dual.protection)
		choice, path := s.rankedChoice(s.actual, source, to, shortestAlternates, dual)
		table.set(Shortest, to, choice, path)
		choice, path = s.rankedChoice(s.ranked, source, to, alternativeAlternates, dual)
		table.set(Alternative, to, choice, path)
	}
	return &table.Table
}

// Path returns the nodes that a packet visits in a plane, both ends included.
func (s *Solver) Path(plane Plane, from, to int) []sdk.NodeID {
	legs := [Planes]func(int) []leg{s.actual.from, s.working.from, s.protection.from, s.ranked.from}[plane]
	path := []sdk.NodeID{s.ids[from]}
	for from != to {
		from = int(legs(from)[to].first)
		path = append(path, s.ids[from])
	}
	return path
}

type dualPaths struct{ working, protection leg }

// dualChoice falls from one dual plane into the other (clause 10). The packet
// must be re-marked, or the next node would send it straight back.
func (s *Solver) dualChoice(own, other leg, into Plane) Choice {
	var choice Choice
	choice.Add(Hop{Node: s.ids[own.first]})
	choice.Add(Hop{Node: s.ids[other.first], Into: into})
	return choice
}

// rankedChoice lists the lightest path's first hop, then alternates by cost,
// then the cheaper dual plane that leaves by another link. Should that plane
// meet the failed node further on, it falls into its twin there.
func (s *Solver) rankedChoice(f forest, source, to, alternates int, dual dualPaths) (Choice, leg) {
	best := f.from(source)[to]
	var choice Choice
	choice.Add(Hop{Node: s.ids[best.first]})
	var buffer [8]arc
	found := f.alternates(buffer[:0], source, to)
	for _, alternate := range found[:min(alternates, len(found))] {
		choice.Add(Hop{Node: s.ids[alternate.to]})
	}
	fallback, into := dual.working, Working
	if fallback.first == best.first || dual.protection.first != best.first && dual.protection.less(fallback.weight) {
		fallback, into = dual.protection, Protection
	}
	choice.Add(Hop{Node: s.ids[fallback.first], Into: into})
	return choice, best
}

// alternates appends the neighbours that are safe when the first hop's link or
// its node fails, cheapest first, each with the weight of the path through it.
// A node cannot tell those two failures apart, and two alternates that protect
// the link alone can pass a packet back and forth (RFC 5286 section 1.1).
func (f forest) alternates(found []arc, source, to int) []arc {
	best := f.from(source)[to]
	primary := int(best.first)
	for _, a := range f.graph[source] {
		if a.to == primary {
			continue
		}
		onward := f.from(a.to)
		loopFree := onward[to].less(onward[source].plus(best.weight))
		if !loopFree {
			continue
		}
		downstream := onward[to].less(best.weight)
		avoidsPrimary := onward[to].less(onward[primary].plus(f.from(primary)[to].weight))
		if downstream || avoidsPrimary || primary == to {
			found = append(found, arc{to: a.to, weight: a.plus(onward[to].weight)})
		}
	}
	slices.SortFunc(found, func(x, y arc) int { return x.compare(y.weight) })
	return found
}
