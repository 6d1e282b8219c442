package sim

import (
	"fmt"
	"iter"
	"slices"
	"strings"
)

const (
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
func (n *Network) Pairs() iter.Seq[Pair] { return n.pairsFrom(n.Nodes...) }

func (n *Network) pairsFrom(sources ...*Node) iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		for _, from := range sources {
			for index, best := range n.distances(from) {
				if best != 0 && best != unreachable && !yield(Pair{From: from, To: n.Nodes[index], Best: best}) {
					return
				}
			}
		}
	}
}

// Survey discovers and traces the path of every connected pair.
func (n *Network) Survey() Survey {
	if n.floodsFirst() {
		return surveyOf(n.Discovered())
	}
	return surveyOf(n.pathsOf(reversed(n.Pairs()), n.discover))
}

// Snapshot is [Network.Survey] of the tables as they are, with no discovery.
func (n *Network) Snapshot() Survey { return surveyOf(n.pathsOf(reversed(n.Pairs()), traceOnly)) }

func surveyOf(paths iter.Seq2[Pair, Path]) Survey {
	var survey Survey
	for pair, path := range paths {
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
