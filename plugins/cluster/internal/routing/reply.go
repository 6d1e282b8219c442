package routing

import (
	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// answer replies to a request if this node can.
func (m *Machine) answer(r *request) bool {
	route := m.Route(r.Target)
	switch {
	case r.Target == m.ID:
		if r.Need != nil {
			m.RaiseSeq(r.Need.Seq)
		}
		m.NextSeq()
		m.reply(r, m.AdvertiseSelf())
		return true
	case m.silentPeer(r.Target) && route.Direct():
		m.Vouch(route, m.need(r.Target, r.Need).Seq+1)
		return m.offer(r, route)
	default:
		return r.Mode == wire.Repair && route.Valid() && m.offer(r, route)
	}
}

// offer passes a valid route to the node before, if it is good enough. A detour
// under an old number shares out the ranks that lie between its two ends.
func (m *Machine) offer(r *request, route *ondemand.Route) bool {
	next, step := route.Hops[0].Label, uint32(ondemand.RankStep)
	if next.Rank == 0 {
		next.Seq = route.Seq
	}
	if r.Need != nil && !ondemand.Newer(next.Seq, r.Need.Seq) {
		if !next.Better(*r.Need) {
			return false
		}
		if step = min(step, (r.Need.Rank-next.Rank)/(uint32(r.Hops)+2)); step == 0 {
			return false
		}
	}
	route.AddPrecursor(m.reply(r, m.Advertise(route, step)))
	return true
}

// reply returns the neighbour that it went to.
func (m *Machine) reply(r *request, advert ondemand.Advert) sdk.Neighbor {
	to := r.from
	// The request went through the origin's head, but the traffic need not.
	if origin := m.peer(r.Origin); r.Mode != wire.Repair && r.Hops == 1 {
		if address, ok := m.addressOf(origin); ok {
			to = address
		}
	}
	r.answered = true
	m.Counters.RepliesSent++
	m.send(to, wire.Packet{Reply: &wire.Reply{Flood: r.Flood, Target: r.Target, Advert: advert}})
	return to
}

func (m *Machine) receiveReply(from sdk.Neighbor, reply wire.Reply) {
	r := m.requests.Find(reply.ID())
	if reply.Origin != m.ID && (r == nil || r.Target != reply.Target) || m.justLeft(reply.Target) {
		return
	}
	if entry := m.notices[reply.Target]; entry != nil && entry.status == wire.Left {
		delete(m.notices, reply.Target)
	}
	route := m.Learn(reply.Target, ondemand.Hop{Neighbor: from, Advert: reply.Advert})
	if r != nil && !r.answered && route.Valid() {
		m.offer(r, route)
	}
}
