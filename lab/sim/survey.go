package sim

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"
)

const (
	// discoveryWait bounds the wait for one packet that starts a search.
	discoveryWait = time.Minute
	// discoveryTries allows for a search that is lost to a collision, or that
	// the router holds back because of an earlier one.
	discoveryTries = 3
	discoveryPause = 2 * time.Second
	// patience is how many quiet periods a protocol gets to reach every pair.
	patience = 6
	// maxExamples is how many failures a survey describes.
	maxExamples = 5
)

// Survey is the state of the paths between all connected pairs of nodes.
type Survey struct {
	// Pairs are ordered, so two nodes make two.
	Pairs     int `json:"pairs"`
	Reachable int `json:"reachable"`
	Loops     int `json:"loops"`
	// Stretch is a path's cost over the least possible, for the reachable pairs.
	MeanStretch float64 `json:"mean_stretch"`
	MaxStretch  float64 `json:"max_stretch"`
	MeanHops    float64 `json:"mean_hops"`
	// Failures describes the first few pairs that are not reachable.
	Failures []string `json:"failures,omitempty"`
}

// Err returns nil if every pair is reachable.
func (s Survey) Err() error {
	if s.Reachable == s.Pairs {
		return nil
	}
	return fmt.Errorf("%d of %d connected pairs are not reached, %d of them in a loop: %s",
		s.Pairs-s.Reachable, s.Pairs, s.Loops, strings.Join(s.Failures, "; "))
}

// Pair is two connected nodes, and the least cost between them.
type Pair struct {
	From, To *Node
	Best     uint64
}

// Pairs yields every ordered pair of nodes that working links join.
func (n *Network) Pairs() iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		for _, from := range n.Nodes {
			for index, best := range n.distances(from) {
				if best != 0 && best != unreachable && !yield(Pair{From: from, To: n.Nodes[index], Best: best}) {
					return
				}
			}
		}
	}
}

// Discover is [Network.Trace], except that an on-demand protocol without a
// working path is sent a packet, and time runs until it has searched.
func (n *Network) Discover(from, to *Node) Path { return n.discover(from, to, Path{}) }

func (n *Network) discover(from, to *Node, path Path) Path {
	n.start()
	path = Probe{}.trace(from, to.target, path)
	if !from.Plugin().OnDemand {
		return path
	}
	for try := 0; try < discoveryTries && !path.Delivered() && path.Outcome != Loop && n.err == nil; try++ {
		if try > 0 {
			_ = n.Run(discoveryPause) // The loop's condition sees any error.
		}
		const maxHopLimit = 255
		flow := n.newFlow(Traffic{From: from, To: to, Size: 8, HopLimit: maxHopLimit})
		n.RunUntil(discoveryWait, flow.Done)
		path = Probe{}.trace(from, to.target, path)
	}
	return path
}

// Survey discovers and traces the path of every connected pair.
func (n *Network) Survey() Survey { return n.survey(n.discover) }

// Snapshot is [Network.Survey] of the tables as they are, with no discovery.
func (n *Network) Snapshot() Survey {
	return n.survey(func(from, to *Node, path Path) Path { return Probe{}.trace(from, to.target, path) })
}

func (n *Network) survey(find func(from, to *Node, old Path) Path) Survey {
	var survey Survey
	var path Path
	for pair := range n.Pairs() {
		// Taking one destination at a time keeps its routes in the CPU's cache.
		pair.From, pair.To = pair.To, pair.From
		path = find(pair.From, pair.To, path)
		survey.add(pair, path)
	}
	if survey.Reachable > 0 {
		survey.MeanStretch /= float64(survey.Reachable)
		survey.MeanHops /= float64(survey.Reachable)
	}
	return survey
}

func (s *Survey) add(pair Pair, path Path) {
	s.Pairs++
	if path.Delivered() {
		stretch := float64(path.Cost) / float64(pair.Best)
		s.Reachable++
		s.MeanStretch += stretch
		s.MaxStretch = max(s.MaxStretch, stretch)
		s.MeanHops += float64(len(path.Nodes) - 1)
		return
	}
	if path.Outcome == Loop {
		s.Loops++
	}
	if len(s.Failures) < maxExamples {
		s.Failures = append(s.Failures, fmt.Sprintf("%s to %s takes %s", pair.From, pair.To, path))
	}
}

// Converge settles the network and surveys it. A proactive protocol that has
// gone quiet without reaching every pair is given several more quiet periods.
// The error says only that the network did not settle; see [Survey.Err].
func (n *Network) Converge() (Survey, error) {
	for round := 1; ; round++ {
		if err := n.Settle(); err != nil {
			return n.Snapshot(), err
		}
		survey := n.Survey()
		if survey.Reachable == survey.Pairs || round == patience || n.onDemand() {
			return survey, n.err
		}
	}
}

func (n *Network) onDemand() bool {
	return slices.ContainsFunc(n.Nodes, func(node *Node) bool { return node.Plugin().OnDemand })
}
