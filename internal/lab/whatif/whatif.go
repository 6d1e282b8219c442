// Package whatif fails each link and each node of a simulated network in turn,
// and follows traffic through the tables as they are. No protocol gets to react,
// so the result is what installed backups achieve alone, whoever installed them.
package whatif

import (
	"fmt"

	"github.com/weftnos/weft/internal/lab/sim"
)

// Report is the outcome of every single failure.
type Report struct {
	// Planes has the totals over all failures, the default plane first.
	Planes []Impact `json:"planes"`
	// Failures has the links and then the nodes, in the topology's order.
	Failures []*Failure `json:"failures"`
	// SinglePoints names the failures that divide the network.
	SinglePoints []string `json:"single_points_of_failure"`
	// Unrouted counts the connected pairs that lack a default path to begin with.
	Unrouted int `json:"unrouted"`
}

// Failure is the loss of one link or one node.
type Failure struct {
	// Name is as "link 1 - 2" or "node 3 (Chicago)".
	Name string `json:"name"`
	// Planes are in the order of [Report.Planes].
	Planes []Impact `json:"planes"`

	probe sim.Probe
	parts partition
}

// Impact counts, in one plane, the ordered pairs whose path crosses a failure.
// A failed node's own traffic is left out.
type Impact struct {
	Plane    string `json:"plane"`
	Affected int    `json:"affected"`
	// Protected pairs are delivered over backups. Lost pairs must wait for the
	// protocol, and for those that are cut off no path remains.
	Protected int `json:"protected"`
	Lost      int `json:"lost"`
	CutOff    int `json:"cut_off"`
	// Stretch is a protected pair's cost over its cost before the failure.
	MeanStretch float64 `json:"mean_stretch"`
	MaxStretch  float64 `json:"max_stretch"`
}

func (i *Impact) add(other Impact) {
	i.Affected += other.Affected
	i.Lost += other.Lost
	i.CutOff += other.CutOff
	if other.Protected > 0 {
		i.Protected += other.Protected
		i.MeanStretch += (other.MeanStretch - i.MeanStretch) * float64(other.Protected) / float64(i.Protected)
		i.MaxStretch = max(i.MaxStretch, other.MaxStretch)
	}
}

type analysis struct {
	Report
	network *sim.Network
	routers []*sim.Node
	graph   graph
	intact  partition
	byLink  map[*sim.Link]*Failure
	byNode  []*Failure
}

// Analyze reports on a network that has settled. It changes nothing in it.
func Analyze(network *sim.Network) Report {
	a := &analysis{network: network, routers: network.Routers(), graph: newGraph(network), byLink: map[*sim.Link]*Failure{}}
	a.intact = a.graph.without(nil, nil)
	a.SinglePoints = []string{}
	if len(a.routers) == 0 {
		return a.Report
	}
	planes := a.routers[0].Planes()
	a.listFailures(planes)
	for index, plane := range planes {
		for to := range a.routers {
			a.follow(index, plane, to)
		}
		total := Impact{Plane: plane}
		for _, failure := range a.Failures {
			total.add(failure.Planes[index])
		}
		a.Planes = append(a.Planes, total)
	}
	return a.Report
}

func (a *analysis) listFailures(planes []string) {
	labels := map[string]string{}
	for _, node := range a.network.Topology.Nodes {
		if node.Label != "" && node.Label != node.Name {
			labels[node.Name] = " (" + node.Label + ")"
		}
	}
	name := func(node *sim.Node) string { return node.Name + labels[node.Name] }
	add := func(name string, probe sim.Probe, parts partition) *Failure {
		failure := &Failure{Name: name, probe: probe, parts: parts}
		for _, plane := range planes {
			failure.Planes = append(failure.Planes, Impact{Plane: plane})
		}
		if parts.count > a.intact.count {
			a.SinglePoints = append(a.SinglePoints, name)
		}
		a.Failures = append(a.Failures, failure)
		return failure
	}
	for _, link := range a.graph.links {
		title := fmt.Sprintf("link %s - %s", name(link.A), name(link.B))
		a.byLink[link] = add(title, sim.Probe{DeadLinks: []*sim.Link{link}}, a.graph.without(link, nil))
	}
	for _, node := range a.routers {
		a.byNode = append(a.byNode, add("node "+name(node), sim.Probe{DeadNodes: []*sim.Node{node}}, a.graph.without(nil, node)))
	}
}
