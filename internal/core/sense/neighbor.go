package sense

import (
	"math"
	"math/bits"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// window is the number of probes over which quality is measured.
	window = 64
	// A neighbour is lost after as many misses in a row as its link's quality
	// makes less likely than falseAlarm, within these bounds.
	minMisses, maxMisses = 4, 32
	falseAlarm           = 1e-4
	// markedChange is the relative change in quality that is worth reporting.
	markedChange = 0.15
)

type neighbor struct {
	sdk.Neighbor
	node     sdk.NodeID
	boot     uint32
	interval time.Duration

	sequence uint16
	// history has a bit for each of the last samples probes: set if it arrived.
	history  uint64
	samples  int
	outbound float64

	// heardUntil is when it will have been silent too long, and hearsUntil
	// when it will have gone too long without naming us.
	heardUntil, hearsUntil time.Duration
	// grace extends both while something else vouches for the neighbour.
	grace time.Duration
	up    bool
	// reported is the last announcement, or zero when one is owed.
	reported sdk.NeighborUp
}

func (n *neighbor) inbound() float64 {
	return float64(bits.OnesCount64(n.history)) / float64(n.samples)
}

// count enters a probe into the history, and is false for a repeated or late one.
func (n *neighbor) count(sequence uint16) bool {
	step := int(int16(sequence - n.sequence))
	switch {
	case n.samples == 0, step < -window, step > 4*window:
		step = 1
	case step <= 0:
		if -step < n.samples {
			n.history |= 1 << -step
		}
		return false
	case step > minMisses && n.samples >= minMisses && n.inbound() == 1:
		// A gap on a clean link was an outage, which says nothing of its quality.
		step = 1
	}
	n.sequence = sequence
	n.history = n.history<<step | 1
	n.samples = min(n.samples+step, window)
	return true
}

func (n *neighbor) holdTime() time.Duration {
	misses := float64(minMisses)
	if quality := n.inbound(); quality < 0.9 {
		misses = min(math.Ceil(math.Log(falseAlarm)/math.Log(1-quality)), maxMisses)
	}
	return time.Duration(misses)*n.interval + n.interval/4
}

func (n *neighbor) deadline() time.Duration {
	if n.up {
		return min(n.heardUntil, n.hearsUntil) + n.grace
	}
	// Its history is kept for a while, so that a poor link is not judged afresh.
	return n.heardUntil + window*n.interval
}

func (n *neighbor) announcement() sdk.NeighborUp {
	return sdk.NeighborUp{Neighbor: n.Neighbor, Node: n.node, Inbound: n.inbound(), Outbound: n.outbound}
}

func differsMarkedly(was, is float64) bool {
	return was != is && (is == 1 || math.Abs(is-was) > markedChange*was)
}
