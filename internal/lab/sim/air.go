package sim

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/mobility"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

// moveInterval is how often moving nodes take their new places.
const moveInterval = 100 * time.Millisecond

// air is the surroundings of the radio channel: who hears whom.
type air struct {
	network *Network
	radio   medium.Radio
	channel *medium.Channel

	paths  []mobility.Path
	places []mobility.Point
	moving bool
	placed time.Duration

	// epoch advances whenever hearing may have changed, which outdates reach.
	epoch int
	reach []reach
}

type reach struct {
	epoch   int
	hearers []medium.Hearer
}

func (n *Network) addAir() error {
	var radio medium.Radio
	if n.options.Radio != nil {
		radio = *n.options.Radio
	}
	radio.Range = cmp.Or(radio.Range, n.Topology.Range)
	if n.options.Mobility != nil {
		radio.Range = cmp.Or(radio.Range, topology.DefaultRange)
	}
	count := len(n.Nodes)
	n.air = &air{network: n, radio: radio.WithDefaults(), epoch: 1, reach: make([]reach, count)}
	n.air.channel = medium.NewChannel(radio, count, &n.clock, n.random, n.air)
	for _, node := range n.Nodes {
		node.addPort(sdk.Interface{Name: "radio0", MTU: DefaultMTU, Rate: n.air.radio.Rate, Shared: true}, nil)
	}
	if !n.air.ranged() {
		return nil
	}
	return n.air.place()
}

func (a *air) ranged() bool { return a.radio.Range > 0 }

func (a *air) place() error {
	n := a.network
	a.places = make([]mobility.Point, len(n.Nodes))
	if model := n.options.Mobility; model != nil {
		a.paths, a.moving = model.Paths(len(n.Nodes), n.options.Seed), true
		if len(a.paths) != len(n.Nodes) {
			return fmt.Errorf("the trace moves %d nodes, and the topology has %d", len(a.paths), len(n.Nodes))
		}
	} else {
		for _, node := range n.Topology.Nodes {
			if node.Position == nil {
				return fmt.Errorf("the radio has a range, but node %s has no position", node.Name)
			}
			a.paths = append(a.paths, mobility.Point(*node.Position))
		}
	}
	for index, path := range a.paths {
		if track, ok := path.(*mobility.Track); ok {
			n.Nodes[index].follow(track.Switches)
		}
	}
	a.move()
	return nil
}

func (node *Node) follow(switches []mobility.Switch) {
	for _, change := range switches {
		switch {
		case change.Time == 0:
			node.on = change.On
			node.powerChanged()
		case change.On:
			node.network.After(change.Time, node.Boot)
		default:
			node.network.After(change.Time, node.Crash)
		}
	}
}

func (a *air) move() {
	a.placed = a.network.Now().Truncate(moveInterval)
	for index, path := range a.paths {
		a.places[index] = path.At(a.placed)
	}
	a.epoch++
}

func (a *air) catchUp() {
	if a.moving && a.network.Now() >= a.placed+moveInterval {
		a.move()
	}
}

// Position returns where a node is. It is the origin unless the radio has a range.
func (node *Node) Position() mobility.Point {
	a := node.network.air
	if a == nil || !a.ranged() {
		return mobility.Point{}
	}
	a.catchUp()
	return a.places[node.Index]
}

// Move sends a node to a place, where it stays. A speed of 0 puts it there at once.
func (node *Node) Move(to mobility.Point, speed float64) error {
	a := node.network.air
	if a == nil || !a.ranged() {
		return fmt.Errorf("node %s cannot move: only a radio with a range has places", node)
	}
	node.network.disturb("move %s to %g,%g", node, to.X, to.Y)
	if speed == 0 {
		a.paths[node.Index] = to
	} else {
		from := mobility.Waypoint{Time: node.network.Now(), Point: node.Position()}
		a.paths[node.Index] = &mobility.Track{Waypoints: []mobility.Waypoint{from, from.Travel(to, speed)}}
		a.moving = true
	}
	a.move()
	return nil
}

// Hearers implements [medium.Surroundings].
func (a *air) Hearers(station int) []medium.Hearer {
	a.catchUp()
	known := &a.reach[station]
	if known.epoch != a.epoch {
		known.epoch = a.epoch
		hearers := make([]medium.Hearer, 0, len(known.hearers)+2)
		if a.ranged() {
			known.hearers = a.inRange(hearers, a.network.Nodes[station])
		} else {
			known.hearers = a.linked(hearers, a.network.Nodes[station])
		}
	}
	return known.hearers
}

func (a *air) inRange(hearers []medium.Hearer, sender *Node) []medium.Hearer {
	here := a.places[sender.Index]
	for index, there := range a.places {
		if math.Abs(there.X-here.X) > a.radio.SenseRange || math.Abs(there.Y-here.Y) > a.radio.SenseRange {
			continue
		}
		distance, other := here.Distance(there), a.network.Nodes[index]
		if distance > a.radio.SenseRange || other == sender || !other.on {
			continue
		}
		quality := 1.0
		if links := a.network.between[pairOf(sender, other)]; len(links) > 0 {
			if quality = bestQuality(links, sender); quality == 0 {
				continue
			}
		}
		if distance > a.radio.Range {
			quality = 0
		}
		hearers = append(hearers, medium.Hearer{Station: index, Quality: quality})
	}
	return hearers
}

func (a *air) linked(hearers []medium.Hearer, sender *Node) []medium.Hearer {
	for _, link := range sender.links {
		other := link.Other(sender)
		parallel := a.network.between[pairOf(sender, other)]
		if quality := bestQuality(parallel, sender); parallel[0] == link && other.on && quality > 0 {
			hearers = append(hearers, medium.Hearer{Station: other.Index, Quality: quality})
		}
	}
	return hearers
}

func bestQuality(links []*Link, from *Node) float64 {
	best := 0.0
	for _, link := range links {
		best = max(best, link.quality(from))
	}
	return best
}

func (a *air) hears(from, to *Node) bool {
	for _, hearer := range a.Hearers(from.Index) {
		if hearer.Station == to.Index {
			return hearer.Quality > 0
		}
	}
	return false
}

// Receive implements [medium.Surroundings].
func (a *air) Receive(station int, frame medium.Frame) {
	receiver := a.network.Nodes[station].ports[0]
	switch body := frame.Body.(type) {
	case *Packet:
		receiver.receive(body)
	case *datagram:
		if station == frame.To {
			receiver.node.forward(body, true)
		}
	}
}

// Failed implements [medium.Surroundings]. What else waits for the same
// neighbour would fail too, so it is dropped.
func (a *air) Failed(frame medium.Frame, arrived bool) {
	if data, ok := frame.Body.(*datagram); ok && !arrived {
		data.end(Lost)
	}
	a.channel.Purge(frame.From, frame.To)
	sender, receiver := a.network.Nodes[frame.From], a.network.Nodes[frame.To]
	sender.neighborLost(sdk.Neighbor{Interface: sender.ports[0].Index, Addr: receiver.ports[0].Addr}, sdk.LostTransmission)
}

// Discarded implements [medium.Surroundings].
func (a *air) Discarded(frame medium.Frame) {
	if data, ok := frame.Body.(*datagram); ok {
		data.end(QueueDropped)
	}
}

// RadioOn returns how long a node's radio has been on, or 0 if it has none.
func (node *Node) RadioOn() time.Duration {
	if node.network.air == nil {
		return 0
	}
	return node.network.air.channel.OnTime(node.Index)
}
