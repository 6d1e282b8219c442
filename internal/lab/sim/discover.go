package sim

import (
	"iter"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// discoveryWait bounds the wait for one packet that starts a search.
	discoveryWait = time.Minute
	// discoveryTries allows for a search that is lost to a collision, or that
	// the router holds back because of an earlier one.
	discoveryTries = 3
	discoveryPause = 2 * time.Second

	// maxSearchedAlone is the largest network in which each pair is left to its
	// own search. The cost of that grows with the cube of the size.
	maxSearchedAlone = 100
	// In a larger one, floodBatch nodes flood at a time, and have up to floodWait.
	// floodPace lets earlier routes expire, which bounds memory.
	floodBatch = 32
	floodPace  = time.Second
	floodWait  = 4 * time.Second
	floodPoll  = 50 * time.Millisecond
)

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

// Discovered yields every connected pair once it has been through
// [Network.Discover], with a path that is valid until the next. The order is
// that of [Network.Pairs], unless a large network routes on demand.
func (n *Network) Discovered() iter.Seq2[Pair, Path] {
	n.start()
	if n.floodsFirst() {
		return n.discoverByFloods
	}
	return n.pathsOf(n.Pairs(), n.discover)
}

func (n *Network) floodsFirst() bool { return len(n.Nodes) > maxSearchedAlone && n.onDemand() }

func (n *Network) pathsOf(pairs iter.Seq[Pair], find func(from, to *Node, old Path) Path) iter.Seq2[Pair, Path] {
	return func(yield func(Pair, Path) bool) {
		var path Path
		for pair := range pairs {
			if path = find(pair.From, pair.To, path); !yield(pair, path) {
				return
			}
		}
	}
}

// discoverByFloods has each destination search for a node that does not exist.
// The way back that such a request leaves behind serves most sources. Only the
// rest search for themselves, last, so that the others' routes do not expire.
func (n *Network) discoverByFloods(yield func(Pair, Path) bool) {
	absent := n.absentID()
	next := n.Now()
	for batch := range slices.Chunk(n.Nodes, floodBatch) {
		_ = n.Run(max(0, next-n.Now())) // Network.Err keeps any error.
		next = n.Now() + floodPace
		var pairs, left []Pair
		for _, to := range batch {
			to.want(absent)
			pairs = slices.AppendSeq(pairs, reversed(n.pairsFrom(to)))
		}
		n.awaitPaths(pairs)
		for pair, path := range n.pathsOf(slices.Values(pairs), traceOnly) {
			if !path.Delivered() {
				left = append(left, pair)
			} else if !yield(pair, path) {
				return
			}
		}
		for pair, path := range n.pathsOf(slices.Values(left), n.discover) {
			if !yield(pair, path) {
				return
			}
		}
	}
}

func (n *Network) awaitPaths(pairs []Pair) {
	var path Path
	for limit := n.Now() + floodWait; len(pairs) > 0 && n.Now() < limit && n.err == nil; {
		if path = traceOnly(pairs[0].From, pairs[0].To, path); path.Delivered() {
			pairs = pairs[1:]
		} else {
			_ = n.Run(floodPoll) // The loop's condition sees any error.
		}
	}
}

func (node *Node) want(id sdk.NodeID) {
	disturbed := node.network.disturbed
	node.Change(func(_ time.Duration, r *router.Router) { r.Want(node.Plugin().Name, id) })
	node.network.disturbed = disturbed
}

func (n *Network) absentID() sdk.NodeID {
	id := sdk.NodeID(1)
	for slices.ContainsFunc(n.Nodes, func(node *Node) bool { return node.ID == id }) {
		id++
	}
	return id
}

func traceOnly(from, to *Node, old Path) Path { return Probe{}.trace(from, to.target, old) }

// reversed takes one destination at a time, which keeps its routes in the CPU's cache.
func reversed(pairs iter.Seq[Pair]) iter.Seq[Pair] {
	return func(yield func(Pair) bool) {
		for pair := range pairs {
			if !yield(Pair{From: pair.To, To: pair.From, Best: pair.Best}) {
				return
			}
		}
	}
}
