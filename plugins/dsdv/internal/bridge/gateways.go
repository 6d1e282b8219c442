package bridge

import (
	"slices"

	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/sdk"
)

// plan is how this node floods the frames that come from one peer.
type plan struct {
	links    []uint32
	gateways []sdk.NodeID
}

type nodeSet map[sdk.NodeID]bool

func (s nodeSet) remove(nodes []sdk.NodeID) {
	for _, node := range nodes {
		delete(s, node)
	}
}

func (s nodeSet) among(nodes []sdk.NodeID) (found []sdk.NodeID) {
	for _, node := range nodes {
		if s[node] {
			found = append(found, node)
		}
	}
	return found
}

func (b *Bridge) planFor(from *routing.Peer) *plan {
	if known := b.flood.plans[from]; known != nil {
		return known
	}
	p := &plan{gateways: chooseGateways(b.view, from)}
	for _, peer := range b.view.Peers {
		if peer != from && !slices.Contains(p.links, peer.Interface) {
			p.links = append(p.links, peer.Interface)
		}
	}
	b.flood.plans[from] = p
	return p
}

// twoHopNeighbors are the nodes that only a gateway can reach.
func twoHopNeighbors(view *routing.View) nodeSet {
	nodes := nodeSet{}
	for _, peer := range view.Peers {
		for _, node := range peer.Neighbors {
			nodes[node] = true
		}
	}
	delete(nodes, view.Node)
	for _, peer := range view.Peers {
		if peer.Direct {
			delete(nodes, peer.Node)
		}
	}
	return nodes
}

// chooseGateways covers every two-hop neighbour (6.3.2.1 a), except those within
// two hops of the previous sender, which has seen to them.
//
// That reaches every node: the earliest sender to have it within two hops
// cannot have left it to a previous one.
func chooseGateways(view *routing.View, from *routing.Peer) []sdk.NodeID {
	uncovered := twoHopNeighbors(view)
	if from != nil {
		delete(uncovered, from.Node)
		uncovered.remove(from.Nearby)
	}
	// A peer whose link is too poor to be its own route is a last resort.
	direct := slices.DeleteFunc(slices.Clone(view.Peers), func(peer *routing.Peer) bool { return !peer.Direct })
	var gateways []sdk.NodeID
	for _, candidates := range [][]*routing.Peer{direct, view.Peers} {
		for best := widest(candidates, uncovered); best != nil; best = widest(candidates, uncovered) {
			gateways = append(gateways, best.Node)
			uncovered.remove(best.Neighbors)
		}
	}
	return gateways
}

// widest returns the candidate that covers most, or nil if none covers any. A
// node with few ways to it weighs more, so gateways that cannot be done without
// come first.
func widest(candidates []*routing.Peer, uncovered nodeSet) *routing.Peer {
	ways := map[sdk.NodeID]float64{}
	for _, peer := range candidates {
		for _, node := range uncovered.among(peer.Neighbors) {
			ways[node]++
		}
	}
	var best *routing.Peer
	var most float64
	for _, peer := range candidates {
		var weight float64
		for _, node := range uncovered.among(peer.Neighbors) {
			weight += 1 / ways[node]
		}
		if weight > most {
			best, most = peer, weight
		}
	}
	return best
}
