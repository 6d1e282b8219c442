package scenario

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

var expectations = map[string]func(*args) step{
	"reachable":   expectReachable,
	"unreachable": expectUnreachable,
	"shortest":    func(*args) step { return expectShortest },
	"no-loops":    func(*args) step { return expectNoLoops },
	"path":        expectPath,
	"next-hops":   expectNextHops,
	"state":       expectState,
	"answer":      expectAnswer,
	"answers":     expectAnswers,
	"packets":     expectPackets,
	"delivered":   onFlows("the share delivered", share, func(d sim.Delivery) float64 { return d.Share }),
	"lost":        onFlows("the number lost", plain, lost),
	"delay":       onFlows("the mean delay", seconds, func(d sim.Delivery) float64 { return d.MeanDelay }),
	"converged":   expectConverged,
	"routes":      expectRoutes,
	"radio-on":    expectRadioOn,
}

func parseExpect(a *args) step {
	if parse, found := choose(a, "an expectation", expectations); found {
		return parse(a)
	}
	return nil
}

// pollsWithin is how often "within" tries its expectation.
const pollsWithin = 200

func parseWithin(a *args) step {
	limit := a.duration()
	a.keyword("expect")
	check := parseExpect(a)
	return func(r *run) error {
		for deadline := r.Now() + limit; ; {
			err := check(r)
			if err == nil || r.Now() >= deadline || r.Run(min(limit/pollsWithin+1, deadline-r.Now())) != nil {
				return err
			}
		}
	}
}

// route is how an expectation traces paths.
type route struct {
	plane     string
	deadNodes []int
	deadLinks [][2]int
}

func (a *args) route() route {
	r := route{plane: option(a, "plane", "", parseText)}
	t := a.scenario.Topology
	for _, item := range strings.FieldsFunc(option(a, "without", "", parseText), func(r rune) bool { return r == ',' }) {
		if index, err := t.Find(item); err == nil {
			r.deadNodes = append(r.deadNodes, index)
			continue
		}
		first, second, _ := strings.Cut(item, "-")
		from, fromErr := t.Find(first)
		to, toErr := t.Find(second)
		if fromErr != nil || toErr != nil {
			a.failf("%q is neither a node nor a link such as 1-2", item)
		}
		r.deadLinks = append(r.deadLinks, [2]int{from, to})
	}
	return r
}

func checkPlane(node *sim.Node, plane string) error {
	if plane != "" && !slices.Contains(node.Planes(), plane) {
		return fmt.Errorf("node %s has no plane %q: it has %s", node, plane, strings.Join(node.Planes(), ", "))
	}
	return nil
}

func (r *run) trace(way route, from int, to destination) (sim.Path, error) {
	probe := sim.Probe{Plane: way.plane, DeadNodes: r.nodes(way.deadNodes)}
	for _, ends := range way.deadLinks {
		links, err := r.links(ends[0], ends[1])
		if err != nil {
			return sim.Path{}, err
		}
		probe.DeadLinks = append(probe.DeadLinks, links...)
	}
	if !to.addr.IsValid() {
		to.addr = r.Nodes[to.node].Addr()
	}
	return probe.TraceAddr(r.Nodes[from], to.addr), checkPlane(r.Nodes[from], way.plane)
}

// expectReachable is the one expectation that makes protocols search.
func expectReachable(a *args) step {
	if !a.more() {
		return func(r *run) error { return r.Survey().Err() }
	}
	from, to, way := a.node(), a.destination(), a.route()
	return func(r *run) error {
		if !to.addr.IsValid() {
			r.Discover(r.Nodes[from], r.Nodes[to.node])
		}
		path, err := r.trace(way, from, to)
		if err == nil && !path.Delivered() {
			err = fmt.Errorf("the path is %s", path)
		}
		return err
	}
}

func expectUnreachable(a *args) step {
	from, to, way := a.node(), a.destination(), a.route()
	return func(r *run) error {
		path, err := r.trace(way, from, to)
		if err == nil && (path.Delivered() || path.Outcome == sim.Loop) {
			err = fmt.Errorf("the path is %s", path)
		}
		return err
	}
}

func expectShortest(r *run) error {
	for pair := range r.Pairs() {
		if path := r.Discover(pair.From, pair.To); !path.Delivered() || path.Cost > pair.Best {
			return fmt.Errorf("%s to %s takes %s at a cost of %d, where %d is possible", pair.From, pair.To, path, path.Cost, pair.Best)
		}
	}
	return nil
}

func expectNoLoops(r *run) error {
	if looped := sim.Summarize(r.flows...).Looped; looped > 0 {
		return fmt.Errorf("%d packets went round a loop", looped)
	}
	if survey := r.Snapshot(); survey.Loops > 0 {
		return survey.Err()
	}
	return nil
}

func expectPath(a *args) step {
	want := []int{a.node(), a.node()}
	for a.more() {
		want = append(want, a.node())
	}
	to := destination{node: want[len(want)-1], addr: option(a, "to", destination{}.addr, parseAddr)}
	way := a.route()
	return func(r *run) error {
		path, err := r.trace(way, want[0], to)
		if err == nil && (!path.Delivered() || !slices.Equal(path.Nodes, r.nodes(want))) {
			err = fmt.Errorf("the path is %s", path)
		}
		return err
	}
}

// expectNextHops reads "FROM TO => HOP...".
func expectNextHops(a *args) step {
	from, to, plane := a.node(), a.node(), option(a, "plane", "", parseText)
	if !a.keyword("=>") {
		a.failf("expected FROM TO => HOP...")
	}
	var want []int
	for a.more() {
		want = append(want, a.node())
	}
	return func(r *run) error {
		if got := r.Nodes[from].NextHops(r.Nodes[to], plane); !slices.Equal(got, r.nodes(want)) {
			return fmt.Errorf("the next hops are %v", got)
		}
		return checkPlane(r.Nodes[from], plane)
	}
}

// expectState reads "NODES PATH VALUE", "NODES PATH OP NUMBER" or "NODES PATH absent".
func expectState(a *args) step {
	indexes, path := a.nodes(), "/"+strings.TrimPrefix(a.word("a path"), "/")
	check := leafCheck(a, path)
	return func(r *run) error {
		for _, node := range r.nodes(indexes) {
			if err := check(node.State()); err != nil {
				return fmt.Errorf("node %s: %w", node, err)
			}
		}
		return nil
	}
}

func leafCheck(a *args, path string) func(sdk.Leaves) error {
	if a.keyword("absent") {
		return func(state sdk.Leaves) error {
			for _, leaf := range slices.Sorted(maps.Keys(state)) {
				if leaf == path || strings.HasPrefix(leaf, path+"/") || strings.HasPrefix(leaf, path+"[") {
					return fmt.Errorf("%s is %v", leaf, state[leaf])
				}
			}
			return nil
		}
	}
	var holds func(value any) bool
	if a.more() && comparisons[a.words[0]] != nil {
		bound := a.bound(plain)
		holds = func(value any) bool {
			number, err := topology.ParseNumber(fmt.Sprint(value))
			return err == nil && bound(number)
		}
	} else {
		want := parseValue(a, a.raw("a value"))
		holds = func(value any) bool { return covers(value, want) }
	}
	return func(state sdk.Leaves) error {
		switch value, present := state[path]; {
		case !present:
			return errors.New(path + " is absent")
		case !holds(value):
			return fmt.Errorf("%s is %v", path, value)
		}
		return nil
	}
}

func expectConverged(a *args) step {
	return measure(a, "the time to converge", seconds, func(r *run) (float64, error) {
		err := r.Settle()
		return r.Convergence().Seconds(), err
	})
}

func expectRoutes(a *args) step {
	index := a.node()
	return measure(a, "the number of routes", plain, func(r *run) (float64, error) {
		return float64(r.Nodes[index].Routes()), nil
	})
}

func expectRadioOn(a *args) step {
	indexes := a.nodes()
	return measure(a, "the radios' share of time on", share, func(r *run) (float64, error) {
		if r.Now() == r.marked {
			return 0, errors.New("no time has passed since the mark")
		}
		var on time.Duration
		for _, node := range r.nodes(indexes) {
			on += node.RadioOn() - r.radioOn[node.Index]
		}
		return on.Seconds() / (r.Now() - r.marked).Seconds() / float64(len(indexes)), nil
	})
}
