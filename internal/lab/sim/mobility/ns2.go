package mobility

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ns2 reads ns-2 movement commands, which may come in any order of time.
type ns2 struct{ nodes []ns2Node }

type ns2Node struct {
	start    Point
	placed   bool
	orders   []order
	switches []Switch
}

// order is a command to move. It changes a track that ends at its time.
type order struct {
	time  time.Duration
	apply func(here Waypoint) Waypoint
}

var errCommand = errors.New("not an ns-2 movement command: expected set X_, set Y_, setdest or switch")

func (r *ns2) read(words []string) error {
	var at time.Duration
	timed := len(words) > 3 && words[0] == "$ns_" && words[1] == "at"
	if timed {
		seconds, err := parseNumbers(words[2:3])
		if err != nil {
			return err
		}
		if at, err = toTime(seconds[0]); err != nil {
			return err
		}
		words = words[3:]
	}
	// setdest also writes hop counts for ns-2's own bookkeeping.
	if words[0] == "$god_" || len(words) > 1 && words[1] == "god_" {
		return nil
	}
	if len(words) < 3 {
		return errCommand
	}
	node, err := r.node(words[0])
	if err != nil {
		return err
	}
	switch {
	case words[1] == "set" && len(words) == 4:
		return node.set(at, timed, words[2], words[3:])
	case words[1] == "setdest" && len(words) == 5:
		return node.setDestination(at, words[2:])
	case words[1] == "switch" && len(words) == 3 && (words[2] == "on" || words[2] == "off"):
		node.switches = append(node.switches, Switch{Time: at, On: words[2] == "on"})
		return nil
	default:
		return errCommand
	}
}

func (r *ns2) node(word string) (*ns2Node, error) {
	digits, named := strings.CutPrefix(strings.TrimPrefix(word, `\`), "$node_(")
	number, err := strconv.Atoi(strings.TrimSuffix(digits, ")"))
	if !named || err != nil || number < 0 || number >= MaxNodes {
		return nil, fmt.Errorf("%q is not a node from $node_(0) to $node_(%d)", word, MaxNodes-1)
	}
	r.nodes = append(r.nodes, make([]ns2Node, max(0, number+1-len(r.nodes)))...)
	return &r.nodes[number], nil
}

func (n *ns2Node) set(at time.Duration, timed bool, axis string, words []string) error {
	value, err := parseNumbers(words)
	if err != nil {
		return err
	}
	if _, err := toPoint(value[0], 0); err != nil {
		return err
	}
	jump := func(here Waypoint) Waypoint {
		switch axis {
		case "x_":
			here.X = value[0]
		case "y_":
			here.Y = value[0]
		}
		return here
	}
	switch {
	case axis == "z_":
	case axis != "x_" && axis != "y_":
		return errCommand
	case timed:
		n.orders = append(n.orders, order{time: at, apply: jump})
	default:
		n.start, n.placed = jump(Waypoint{Point: n.start}).Point, true
	}
	return nil
}

func (n *ns2Node) setDestination(at time.Duration, words []string) error {
	numbers, err := parseNumbers(words)
	if err != nil {
		return err
	}
	to, err := toPoint(numbers[0], numbers[1])
	if err != nil {
		return err
	}
	speed := numbers[2]
	if speed < 0 {
		return fmt.Errorf("the speed %g is negative", speed)
	}
	n.orders = append(n.orders, order{time: at, apply: func(here Waypoint) Waypoint {
		if speed == 0 {
			return here
		}
		return here.Travel(to, speed)
	}})
	return nil
}

func (r *ns2) finish() (Trace, error) {
	var trace Trace
	for number, node := range r.nodes {
		if node.placed {
			trace = append(trace, node.track())
		} else if len(node.orders)+len(node.switches) > 0 {
			return nil, fmt.Errorf("$node_(%d) has no starting place: set its X_ and Y_", number)
		}
	}
	if len(trace) == 0 {
		return nil, errors.New("the trace places no node")
	}
	return trace, nil
}

func (n *ns2Node) track() Track {
	slices.SortStableFunc(n.orders, func(a, b order) int { return cmp.Compare(a.time, b.time) })
	slices.SortStableFunc(n.switches, func(a, b Switch) int { return cmp.Compare(a.Time, b.Time) })
	track := Track{Waypoints: []Waypoint{{Point: n.start}}, Switches: n.switches}
	for _, next := range n.orders {
		here := Waypoint{Time: next.time, Point: track.At(next.time)}
		if last := len(track.Waypoints) - 1; track.Waypoints[last].Time > next.time {
			track.Waypoints = track.Waypoints[:last]
		}
		track.Waypoints = append(track.Waypoints, here, next.apply(here))
	}
	return track
}
