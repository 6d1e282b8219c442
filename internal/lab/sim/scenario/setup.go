package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/mobility"
	"github.com/weftnos/weft/internal/lab/topology"
)

// settings are the statements that describe the network, wherever they stand.
var settings = map[string]func(*Scenario, *args){
	"topology": (*Scenario).setTopology,
	"nodes":    (*Scenario).setNodes,
	"node":     (*Scenario).addNode,
	"link":     (*Scenario).addLinks,
	"links":    (*Scenario).setLinks,
	"radio":    (*Scenario).setRadio,
	"mobility": (*Scenario).setMobility,
	"prefixes": func(s *Scenario, a *args) { a.fail(s.LoadPrefixes(s.path(a.word("a file")))) },
	"protocol": func(s *Scenario, a *args) { s.Protocol = strings.ToLower(a.word("a protocol")) },
	"bfd":      func(s *Scenario, a *args) { s.Options.BFD = a.duration() },
	"quiet":    func(s *Scenario, a *args) { s.Options.Quiet = a.duration() },
}

// setUp applies the settings, and returns the other statements.
func (s *Scenario) setUp(lines []statement) ([]statement, error) {
	s.Topology = &topology.Topology{Name: stem(s.Name)}
	var rest []statement
	seen := map[string]int{}
	for _, line := range lines {
		verb := strings.ToLower(line.item[0])
		apply, found := settings[verb]
		if !found {
			rest = append(rest, line)
			continue
		}
		if earlier := seen[verb]; earlier > 0 && verb != "node" && verb != "link" {
			return nil, s.errorAt(line.line, fmt.Errorf("line %d has already given %s", earlier, verb))
		}
		seen[verb] = line.line
		a := newArgs(s, line.item[1:])
		apply(s, a)
		if err := a.finish(); err != nil {
			return nil, s.errorAt(line.line, err)
		}
	}
	if trace, ok := s.Options.Mobility.(mobility.Trace); ok && len(s.Topology.Nodes) == 0 {
		s.Topology.Nodes = tracedNodes(trace)
	}
	if len(s.Topology.Nodes) == 0 {
		return nil, s.errorAt(0, errors.New("there are no nodes: give topology, nodes, node or link"))
	}
	s.assignIDs()
	return rest, nil
}

// assignIDs gives each node without an id the lowest that is free.
func (s *Scenario) assignIDs() {
	used := map[uint32]bool{0: true}
	for _, node := range s.Topology.Nodes {
		used[node.ID] = true
	}
	var next uint32
	for i := range s.Topology.Nodes {
		if node := &s.Topology.Nodes[i]; node.ID == 0 {
			for used[next] {
				next++
			}
			node.ID, used[next] = next, true
		}
	}
}

// path finds a file that the scenario names.
func (s *Scenario) path(name string) string {
	if filepath.IsAbs(name) || topology.IsSpec(name) {
		return name
	}
	return filepath.Join(filepath.Dir(s.Name), filepath.FromSlash(name))
}

func (s *Scenario) setTopology(a *args) {
	source := a.word("a file or a generator")
	if len(s.Topology.Nodes) > 0 {
		a.failf("topology must come before nodes, node and link")
	}
	if a.err == nil {
		a.fail(s.loadTopology(s.path(source)))
	}
}

func (s *Scenario) setNodes(a *args) {
	count := take(a, "a number of nodes", countUpTo(topology.MaxNodes))
	if len(s.Topology.Nodes) > 0 {
		a.failf("nodes must come before node and link, and not with topology")
	}
	if a.err == nil {
		s.Topology.Nodes = topology.Line(count).Nodes
	}
}

// named returns the index of a node, which it adds if need be. A name that is a
// number is also the node's id.
func (s *Scenario) named(a *args) int {
	name, t := a.word("a node"), s.Topology
	if index, err := t.Find(name); err == nil {
		return index
	}
	if len(t.Nodes) >= maxInlineNodes {
		a.failf("more than %d nodes belong in a topology file", maxInlineNodes)
	}
	node := topology.Node{Name: name}
	id, err := countUpTo(topology.MaxNodes)(name)
	if err == nil && !s.hasID(uint32(id)) {
		node.ID = uint32(id)
	}
	t.Nodes = append(t.Nodes, node)
	return len(t.Nodes) - 1
}

const maxInlineNodes = 5000

func (s *Scenario) hasID(id uint32) bool {
	return slices.ContainsFunc(s.Topology.Nodes, func(node topology.Node) bool { return node.ID == id })
}

func (s *Scenario) addNode(a *args) {
	index := s.named(a)
	node := &s.Topology.Nodes[index]
	if id := uint32(option(a, "id", 0, countUpTo(topology.MaxNodes))); id != 0 && id != node.ID {
		if s.hasID(id) {
			a.failf("id %d belongs to another node", id)
		}
		node.ID = id
	}
	if a.more() {
		place := topology.Position(a.point())
		node.Position = &place
	}
}

func (a *args) point() mobility.Point {
	return mobility.Point{X: take(a, "x", topology.ParseNumber), Y: take(a, "y", topology.ParseNumber)}
}

func (s *Scenario) addLinks(a *args) {
	const minMTU, maxMTU = 128, 65535
	delivery := 1 - option(a, "loss", 0, topology.ParseShare)
	link := topology.Link{
		Cost:       float64(option(a, "cost", 0, countUpTo(topology.MaxCost))),
		Rate:       option(a, "rate", 0, topology.ParseRate),
		Delay:      option(a, "delay", 0, parseDuration),
		MTU:        option(a, "mtu", 0, countUpTo(maxMTU)),
		DeliveryAB: delivery, DeliveryBA: delivery,
	}
	if link.MTU != 0 && link.MTU < minMTU {
		a.failf("an MTU must be at least %d", minMTU)
	}
	s.Options.Lossy = s.Options.Lossy || delivery < 1
	link.B = s.named(a)
	for first := true; first || a.more(); first = false {
		if link.A, link.B = link.B, s.named(a); link.A == link.B {
			a.failf("a link cannot join a node to itself")
		}
		s.Topology.Links = append(s.Topology.Links, link)
	}
}

func (s *Scenario) setLinks(a *args) {
	s.Options.Rate = option(a, "rate", 0, topology.ParseRate)
	s.Options.Delay = option(a, "delay", 0, parseDuration)
	s.Options.UnitCosts = option(a, "cost", false, ParseCost)
	s.Options.Lossy = a.keyword("lossy") || s.Options.Lossy
}

// ParseCost reads "hops" or "file", and reports whether links have unit costs.
func ParseCost(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "hops":
		return true, nil
	case "file":
		return false, nil
	default:
		return false, fmt.Errorf("%q is neither hops nor file", text)
	}
}

func (s *Scenario) setRadio(a *args) {
	radio := medium.WiFi
	for a.more() {
		switch word := strings.ToLower(a.word("")); word {
		case "ideal":
			radio.Ideal = true
		case "overhear":
			radio.Overhear = true
		case "low-rate":
			ideal, overhear := radio.Ideal, radio.Overhear
			radio = medium.LowRate
			radio.Ideal, radio.Overhear = ideal, overhear
		default:
			a.failf("%q is not low-rate, ideal or overhear", word)
		}
	}
	radio.Range = option(a, "range", 0, parseAmount)
	radio.SenseRange = option(a, "sense", 0, parseAmount)
	radio.Rate = option(a, "rate", radio.Rate, topology.ParseRate)
	radio.Attempts = option(a, "attempts", radio.Attempts, countUpTo(255))
	radio.Queue = option(a, "queue", radio.Queue, parseCount)
	s.Options.Radio = &radio
}

func (s *Scenario) setMobility(a *args) {
	switch {
	case a.keyword("trace"):
		trace, err := mobility.Load(s.path(a.word("a trace file")))
		a.fail(err)
		s.Options.Mobility = trace
	case a.keyword("waypoint"):
		s.Options.Mobility = waypointModel(a)
	case a.keyword("group"):
		s.Options.Mobility = mobility.Group{
			RandomWaypoint: waypointModel(a),
			Size:           option(a, "size", 5, countUpTo(topology.MaxNodes)),
			Radius:         option(a, "radius", 100, parseAmount),
		}
	default:
		a.failf("mobility is waypoint, group or trace")
	}
}

func waypointModel(a *args) mobility.RandomWaypoint {
	area := option(a, "area", [2]float64{1000, 1000}, parseArea)
	speed := option(a, "speed", [2]float64{1, 10}, span(parseAmount))
	pause := option(a, "pause", time.Duration(0), parseDuration)
	return mobility.RandomWaypoint{Width: area[0], Height: area[1], MinSpeed: speed[0], MaxSpeed: speed[1], Pause: pause}
}

func parseArea(text string) ([2]float64, error) {
	first, second, found := strings.Cut(strings.ReplaceAll(strings.ToLower(text), "×", "x"), "x")
	if !found {
		return [2]float64{}, fmt.Errorf("%q is not a size in metres such as 1500x300", text)
	}
	width, widthErr := parseAmount(first)
	height, heightErr := parseAmount(second)
	return [2]float64{width, height}, cmp.Or(widthErr, heightErr)
}
