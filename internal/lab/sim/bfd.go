package sim

import (
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// bfdMultiplier is how many intervals a neighbour may be out of reach.
const bfdMultiplier = 3

// session models BFD with a neighbour by looking at the link. It sends nothing.
type session struct {
	neighbor sdk.Neighbor
	up       bool
	missed   int
}

func (node *Node) watch(neighbor sdk.Neighbor, on bool) {
	interval := node.network.options.BFD
	if interval == 0 {
		return
	}
	if !on {
		node.sessions = slices.DeleteFunc(node.sessions, func(s *session) bool { return s.neighbor == neighbor })
		return
	}
	node.sessions = append(node.sessions, &session{neighbor: neighbor})
	if _, polling := node.bfdAlarm.Due(); !polling {
		node.bfdAlarm.Set(node.network.Now() + interval)
	}
}

func (node *Node) pollSessions() {
	if len(node.sessions) == 0 {
		return
	}
	node.bfdAlarm.Set(node.network.Now() + node.network.options.BFD)
	for _, s := range slices.Clone(node.sessions) {
		if node.exchanges(s.neighbor) {
			if s.missed = 0; !s.up {
				s.up = true
				node.router.NeighborBack(s.neighbor)
				node.work()
			}
		} else if s.missed++; s.up && s.missed >= bfdMultiplier {
			s.up = false
			node.neighborLost(s.neighbor, sdk.LostBFD)
		}
	}
}

// exchanges reports whether packets pass both ways with a neighbour.
func (node *Node) exchanges(neighbor sdk.Neighbor) bool {
	out, peer := node.port(neighbor.Interface), node.network.NodeAt(neighbor.Addr)
	switch {
	case out == nil || peer == nil:
		return false
	case out.link != nil:
		return out.link.Up()
	default:
		return out.reaches(peer) && peer.ports[0].reaches(node)
	}
}
