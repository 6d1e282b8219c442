package whatif

import "github.com/weftnos/weft/internal/lab/sim"

// step is a node's first hop towards one destination, and what its failure does.
// A packet is unaware of a failure until it gets next to it, so the repair from
// there serves every source upstream.
type step struct {
	routed  bool
	next    int
	cost    uint64
	repairs []repair
}

type repair struct {
	failure           *Failure
	delivered, cutOff bool
	cost              uint64
}

// follow adds the traffic of one plane for one destination to every failure.
func (a *analysis) follow(index int, plane string, to int) {
	steps := make([]step, len(a.routers))
	for from := range a.routers {
		if from == to || !a.intact.joins(from, to) {
			continue
		}
		if steps[from] = a.firstStep(plane, from, to); !steps[from].routed && index == 0 {
			a.Unrouted++
		}
	}
	for from, source := range steps {
		for at, hops := from, 0; steps[at].routed && hops < len(steps); at, hops = steps[at].next, hops+1 {
			for _, r := range steps[at].repairs {
				r.failure.Planes[index].add(r.impact(source.cost, steps[at].cost))
			}
		}
	}
}

func (a *analysis) firstStep(plane string, from, to int) step {
	path := sim.Probe{Plane: plane}.Trace(a.routers[from], a.routers[to])
	if !path.Delivered() || len(path.Nodes) < 2 {
		return step{}
	}
	links := path.Links
	if len(links) == 0 {
		links = a.network.Between(path.Nodes[0], path.Nodes[1])
	}
	s := step{routed: true, next: a.graph.index[path.Nodes[1]], cost: path.Cost}
	var failures []*Failure
	if failure := a.byLink[links[0]]; failure != nil {
		failures = append(failures, failure)
	}
	if s.next != to {
		failures = append(failures, a.byNode[s.next])
	}
	for _, failure := range failures {
		r := repair{failure: failure, cutOff: !failure.parts.joins(from, to)}
		if !r.cutOff {
			probe := failure.probe
			probe.Plane = plane
			detour := probe.Trace(a.routers[from], a.routers[to])
			r.delivered, r.cost = detour.Delivered(), detour.Cost
		}
		s.repairs = append(s.repairs, r)
	}
	return s
}

// impact is the fate of a pair whose path costs whole, of which the repair
// replaces the rest.
func (r repair) impact(whole, rest uint64) Impact {
	switch {
	case r.cutOff:
		return Impact{Affected: 1, CutOff: 1}
	case !r.delivered:
		return Impact{Affected: 1, Lost: 1}
	default:
		stretch := float64(whole-rest+r.cost) / float64(whole)
		return Impact{Affected: 1, Protected: 1, MeanStretch: stretch, MaxStretch: stretch}
	}
}
