package routing

import (
	"math"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// maxSenders is how many copies of a request count towards not relaying it.
	maxSenders = 8
	// On a radio the first copy has often come the long way, so the target waits
	// answerWait for others.
	answerWait = 30 * time.Millisecond
	// floodLife is how long copies of a request stay near a node.
	floodLife = 2 * time.Second
	// A shorter copy counts until shorterWait, which is less than a draining node holds one.
	shorterWait = 200 * time.Millisecond
)

// request is the best copy of a request.
type request struct {
	wire.Request
	from            sdk.Neighbor
	heard           time.Duration
	senders         []*peer
	acted, answered bool
}

func (m *Machine) receiveRequest(from sdk.Neighbor, message wire.Request) {
	if message.Origin == m.ID || message.Hops == math.MaxUint8 || !m.usable(from) {
		return
	}
	r, first := m.requests.Visit(m.Node, message.ID())
	if r == nil {
		return
	}
	if first {
		r.heard = m.Now
	}
	if first || message.Hops < r.Hops && m.Now < r.heard+shorterWait {
		r.Request, r.from = message, from
	}
	if sender := m.byAddress[from]; sender != nil && !r.acted && len(r.senders) < maxSenders {
		r.senders = append(r.senders, sender)
	}
	if first {
		m.schedule(r)
	}
}

// schedule decides when to act on a request. Waiting lets more copies arrive.
func (m *Machine) schedule(r *request) {
	act := func() { m.actOn(r) }
	switch {
	case r.Target == m.ID && m.OnRadio() && (r.Mode == wire.Backbone || r.Mode == wire.Wide):
		m.After(answerWait, act)
	case r.Target == m.ID:
		act()
	case !m.Draining && (r.Mode == wire.ToHead || r.Mode == wire.Steered || !m.relays(r.Mode)):
		act()
	default:
		m.Relay(act)
	}
}

func (m *Machine) relays(mode wire.Mode) bool {
	switch mode {
	case wire.Backbone:
		// An undecided node's place in the backbone is not known yet.
		return m.place.Role != wire.Member || m.relearning()
	case wire.Steered:
		// The flood that follows finds a way round, if there is one.
		return !m.Draining
	case wire.Repair:
		return !m.Forgetful()
	default:
		return true
	}
}

func (m *Machine) actOn(r *request) {
	senders := r.senders
	r.acted, r.senders = true, nil
	var back *ondemand.Route
	if r.Mode != wire.Repair {
		back = m.learnOrigin(r)
	}
	if m.answer(r) || !m.relays(r.Mode) || r.Mode == wire.Repair && r.Hops+1 >= r.Limit {
		return
	}
	onward := r.Request
	onward.Hops, onward.Need = r.Hops+1, m.need(r.Target, r.Need)
	if r.Mode != wire.Repair {
		onward.Back = m.AdvertiseOrigin(back, ondemand.RankStep).Label
	}
	if m.forward(&onward, m.byAddress[r.from], senders) {
		m.Counters.RequestsRelayed++
	}
}

func (m *Machine) learnOrigin(r *request) *ondemand.Route {
	if !m.awayJustNow(r.Origin) {
		delete(m.notices, r.Origin)
	}
	if m.Age() < floodLife {
		// An earlier instance may have relayed this request, and the sender rely on that.
		return nil
	}
	return m.Learn(r.Origin, ondemand.Hop{Neighbor: r.from, Advert: ondemand.Advert{Label: r.Back, Distance: r.Hops}})
}

// forward sends a request on, unless that would tell nobody anything.
func (m *Machine) forward(request *wire.Request, from *peer, senders []*peer) bool {
	packet := wire.Packet{Request: request}
	if request.Mode == wire.ToHead || request.Mode == wire.Steered {
		if next, ok := m.steer(request.Target, from); ok {
			request.Mode = wire.Steered
			m.send(next, packet)
			return true
		}
		if request.Mode == wire.Steered {
			return false
		}
		// Only this head has heard the member.
		request.Mode, senders = wire.Backbone, nil
	}
	if m.place.Role == wire.Undecided || m.relearning() {
		m.send(ondemand.Everyone, packet)
		return true
	}
	return m.spread(packet, func(p *peer) bool { return !covered(p, senders...) })
}
