package sim

import (
	"container/heap"
	"iter"
	"math"
)

// unreachable is the distance to a node in another component.
const unreachable = math.MaxUint64

// Neighbors yields the nodes that a node can exchange packets with now, each
// with the cost of the link.
func (node *Node) Neighbors() iter.Seq2[*Node, uint32] {
	n := node.network
	return func(yield func(*Node, uint32) bool) {
		if !node.on {
			return
		}
		if n.air == nil {
			for _, link := range node.links {
				if link.Up() && !yield(link.Other(node), link.Cost()) {
					return
				}
			}
			return
		}
		for _, hearer := range n.air.Hearers(node.Index) {
			peer := n.Nodes[hearer.Station]
			if hearer.Quality > 0 && n.air.hears(peer, node) && !yield(peer, 1) {
				return
			}
		}
	}
}

// Connected reports whether working links join two nodes now.
func (n *Network) Connected(a, b *Node) bool { return n.distances(a)[b.Index] != unreachable }

// distances returns the least cost from a node to each, by index.
func (n *Network) distances(from *Node) []uint64 {
	distances := make([]uint64, len(n.Nodes))
	for i := range distances {
		distances[i] = unreachable
	}
	distances[from.Index] = 0
	for open := (&frontier{{node: from}}); open.Len() > 0; {
		nearest := heap.Pop(open).(reached)
		if nearest.distance > distances[nearest.node.Index] {
			continue
		}
		for peer, cost := range nearest.node.Neighbors() {
			if through := nearest.distance + uint64(cost); through < distances[peer.Index] {
				distances[peer.Index] = through
				heap.Push(open, reached{node: peer, distance: through})
			}
		}
	}
	return distances
}

type reached struct {
	node     *Node
	distance uint64
}

type frontier []reached

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].distance < f[j].distance }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(item any)     { *f = append(*f, item.(reached)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
