package ptdn

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/ptdn/internal/channel"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const maxAdjacencies = wire.MaxLinks

// adjacency is a neighbour on one link.
type adjacency struct {
	sdk.Neighbor
	node    sdk.NodeID
	channel *channel.Channel
	stream  stream
	// ends are the link's two addresses in order, a name that both nodes share.
	ends [2]netip.Addr
	// remoteCost is 0 until the neighbour's hello. It outlasts the stream, so
	// that a neighbour which restarts stays in the topology.
	localCost, remoteCost uint32
	quietUntil            time.Duration
}

func (a *adjacency) up() bool { return a.remoteCost != 0 }

func (a *adjacency) cost() uint32 { return max(a.localCost, a.remoteCost) }

// compare ranks parallel links, in the same way at both ends.
func (a *adjacency) compare(other *adjacency) int {
	return cmp.Or(
		cmp.Compare(a.cost(), other.cost()),
		a.ends[0].Compare(other.ends[0]),
		a.ends[1].Compare(other.ends[1]),
		a.Compare(other.Neighbor),
	)
}

// adjacencies is the set of them, and the rollout's view of the neighbours.
type adjacencies struct {
	// all is in order of neighbour.
	all []*adjacency
	// byNode holds those that are up, best first.
	byNode map[sdk.NodeID][]*adjacency
	links  map[sdk.NodeID][]sdk.Neighbor
	// digest is the topology about which Depth answers.
	digest wire.Digest
}

func (s *adjacencies) search(neighbor sdk.Neighbor) (int, bool) {
	return slices.BinarySearchFunc(s.all, neighbor, func(a *adjacency, n sdk.Neighbor) int { return a.Compare(n) })
}

func (s *adjacencies) find(neighbor sdk.Neighbor) *adjacency {
	if i, ok := s.search(neighbor); ok {
		return s.all[i]
	}
	return nil
}

func (s *adjacencies) add(a *adjacency) {
	i, _ := s.search(a.Neighbor)
	s.all = slices.Insert(s.all, i, a)
}

func (s *adjacencies) remove(a *adjacency) {
	i, _ := s.search(a.Neighbor)
	s.all = slices.Delete(s.all, i, i+1)
}

func (s *adjacencies) reindex() {
	s.byNode = map[sdk.NodeID][]*adjacency{}
	s.links = map[sdk.NodeID][]sdk.Neighbor{}
	for _, a := range slices.SortedFunc(slices.Values(s.all), (*adjacency).compare) {
		if a.up() {
			s.byNode[a.node] = append(s.byNode[a.node], a)
			s.links[a.node] = append(s.links[a.node], a.Neighbor)
		}
	}
}

// synced reports whether every neighbour's database has arrived.
func (s *adjacencies) synced() bool {
	return !slices.ContainsFunc(s.all, func(a *adjacency) bool { return !a.stream.synced })
}

func (s *adjacencies) Links(node sdk.NodeID) []sdk.Neighbor { return s.links[node] }

func (s *adjacencies) Depth(node sdk.NodeID) (depth uint16) {
	for _, a := range s.byNode[node] {
		if a.stream.heard.Digest == s.digest {
			depth = max(depth, a.stream.heard.Depth)
		}
	}
	return depth
}
