package scenario

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/topology"
)

// steps holds the parser of each step but "at", which is followed by another.
var steps = map[string]func(*args) step{
	"run":       parseRun,
	"settle":    func(*args) step { return (*run).Settle },
	"mark":      always((*run).mark),
	"cut":       onLinks((*sim.Link).Cut),
	"silence":   onLinks((*sim.Link).Silence),
	"mend":      onLinks((*sim.Link).Mend),
	"loss":      parseLoss,
	"cost":      parseLinkCost,
	"partition": parsePartition,
	"heal":      always((*run).Heal),
	"impair":    parseImpair,
	"crash":     onNodes((*sim.Node).Crash),
	"hang":      onNodes((*sim.Node).Hang),
	"stop":      onNodes((*sim.Node).Stop),
	"boot":      onNodes((*sim.Node).Boot),
	"restart":   onNodes((*sim.Node).Restart),
	"reload":    onNodes((*sim.Node).Reload),
	"forget":    onNodes(func(node *sim.Node) { node.SetSaved(nil) }),
	"drain":     onNodes(func(node *sim.Node) { node.Drain(true) }),
	"undrain":   onNodes(func(node *sim.Node) { node.Drain(false) }),
	"move":      parseMove,
	"config":    parseConfig,
	"prefix":    onPrefixes((*sim.Node).AddPrefixes),
	"withdraw":  onPrefixes((*sim.Node).RemovePrefixes),
	"send":      parseSend,
	"flows":     parseFlows,
	"action":    parseAction,
	"expect":    parseExpect,
	"within":    parseWithin,
	"invariant": parseInvariant,
}

func parseStep(a *args) step {
	if !a.keyword("at") {
		return parseUntimed(a)
	}
	at, then := a.duration(), parseUntimed(a)
	return func(r *run) error {
		if at < r.Now() {
			return fmt.Errorf("the time is already %v", r.Now())
		}
		if at > r.Now() && r.Run(at-r.Now()) != nil {
			return r.Err()
		}
		return then(r)
	}
}

func parseUntimed(a *args) step {
	if parse, found := choose(a, "a step", steps); found {
		return parse(a)
	}
	return nil
}

// do makes a step of something that cannot fail.
func do(action func(*run)) step {
	return func(r *run) error {
		action(r)
		return nil
	}
}

func always(action func(*run)) func(*args) step {
	return func(*args) step { return do(action) }
}

func parseRun(a *args) step {
	span := a.duration()
	return func(r *run) error { return r.Run(span) }
}

// nodes takes "all", or a list of nodes with commas between them.
func (a *args) nodes() []int {
	var indexes []int
	t := a.scenario.Topology
	if a.keyword("all") {
		for index, node := range t.Nodes {
			if !node.Host {
				indexes = append(indexes, index)
			}
		}
		return indexes
	}
	list := a.word("a node")
	if index, err := t.Find(list); err == nil {
		return []int{index}
	}
	for name := range strings.SplitSeq(list, ",") {
		index, err := t.Find(name)
		a.fail(err)
		indexes = append(indexes, index)
	}
	return indexes
}

// remainingNodes takes every word that is left.
func (a *args) remainingNodes() []int {
	indexes := a.nodes()
	for a.more() {
		indexes = append(indexes, a.nodes()...)
	}
	return indexes
}

func (r *run) nodes(indexes []int) []*sim.Node {
	var nodes []*sim.Node
	for _, index := range indexes {
		nodes = append(nodes, r.Nodes[index])
	}
	return nodes
}

func onNodes(action func(*sim.Node)) func(*args) step {
	return func(a *args) step {
		indexes := a.remainingNodes()
		return do(func(r *run) {
			for _, node := range r.nodes(indexes) {
				action(node)
			}
		})
	}
}

func (r *run) links(a, b int) ([]*sim.Link, error) {
	links := r.Between(r.Nodes[a], r.Nodes[b])
	if len(links) == 0 {
		return nil, fmt.Errorf("no link joins %s and %s", r.Nodes[a], r.Nodes[b])
	}
	return links, nil
}

// eachLink makes a step for all links between two nodes, or with link=N for one.
func eachLink(a *args, first, second int, action func(*sim.Link, *sim.Node)) step {
	only := option(a, "link", 0, parseCount)
	return func(r *run) error {
		links, err := r.links(first, second)
		if err == nil && only > len(links) {
			err = fmt.Errorf("only %d links join these nodes", len(links))
		}
		for index, link := range links {
			if only == 0 || only == index+1 {
				action(link, r.Nodes[first])
			}
		}
		return err
	}
}

func onLinks(action func(*sim.Link)) func(*args) step {
	return func(a *args) step {
		return eachLink(a, a.node(), a.node(), func(link *sim.Link, _ *sim.Node) { action(link) })
	}
}

func parseLoss(a *args) step {
	first, second := a.node(), a.node()
	loss, oneWay := take(a, "a share", topology.ParseShare), a.keyword("one-way")
	return eachLink(a, first, second, func(link *sim.Link, from *sim.Node) {
		link.SetLoss(from, loss)
		if !oneWay {
			link.SetLoss(link.Other(from), loss)
		}
	})
}

func parseLinkCost(a *args) step {
	first, second, cost := a.node(), a.node(), take(a, "a cost", countUpTo(topology.MaxCost))
	return eachLink(a, first, second, func(link *sim.Link, _ *sim.Node) { link.SetCost(uint32(cost)) })
}

func parsePartition(a *args) step {
	side := a.remainingNodes()
	return do(func(r *run) { r.Partition(r.nodes(side)...) })
}

func parseImpair(a *args) step {
	impairment := sim.Impairment{
		Loss:        option(a, "loss", 0, topology.ParseShare),
		Duplication: option(a, "duplication", 0, topology.ParseShare),
		Jitter:      option(a, "jitter", 0, parseDuration),
	}
	return do(func(r *run) { r.Impair(impairment) })
}

func parseMove(a *args) step {
	index, to, speed := a.node(), a.point(), option(a, "speed", 0, parseAmount)
	return func(r *run) error { return r.Nodes[index].Move(to, speed) }
}

func parseConfig(a *args) step {
	indexes := a.nodes()
	var config sim.Config
	for first := true; first || a.more(); first = false {
		config = append(config, sim.Setting{Path: a.word("a path"), Value: parseValue(a, a.raw("a value"))})
	}
	return func(r *run) error {
		for _, node := range r.nodes(indexes) {
			if err := node.Configure(config...); err != nil {
				return err
			}
		}
		return nil
	}
}

func onPrefixes(action func(*sim.Node, ...netip.Prefix)) func(*args) step {
	return func(a *args) step {
		indexes := a.nodes()
		prefixes := []netip.Prefix{take(a, "a prefix", parsePrefix)}
		for a.more() {
			prefixes = append(prefixes, take(a, "a prefix", parsePrefix))
		}
		return do(func(r *run) {
			for _, node := range r.nodes(indexes) {
				action(node, prefixes...)
			}
		})
	}
}

func parseInvariant(a *args) step {
	check, _ := choose(a, "an invariant", map[string]func(*sim.Network) error{"loop-free": sim.LoopFree})
	return do(func(r *run) { r.Invariant(check) })
}
