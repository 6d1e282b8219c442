package routing

import (
	"math"
	"slices"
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
	if m.answer(r) || !m.relays(r.Mode) {
		return
	}
	onward := r.Request
	onward.Hops, onward.Need = r.Hops+1, m.need(r.Target, r.Need)
	to, ok := m.forward(&onward, senders)
	if !ok {
		return
	}
	if r.Mode != wire.Repair {
		onward.Back = m.AdvertiseOrigin(back, ondemand.RankStep).Label
	}
	m.Counters.RequestsRelayed++
	m.send(to, wire.Packet{Request: &onward})
}

func (m *Machine) learnOrigin(r *request) *ondemand.Route {
	if !m.awayJustNow(r.Origin) {
		delete(m.notices, r.Origin)
	}
	return m.Learn(r.Origin, ondemand.Hop{Neighbor: r.from, Advert: ondemand.Advert{Label: r.Back, Distance: r.Hops}})
}

// forward says where a request goes next, and sets its mode.
func (m *Machine) forward(onward *wire.Request, senders []*peer) (sdk.Neighbor, bool) {
	switch onward.Mode {
	case wire.ToHead, wire.Steered:
		var sender *peer
		if len(senders) > 0 {
			sender = senders[0]
		}
		if next, ok := m.steer(onward.Target, sender); ok || onward.Mode == wire.Steered {
			onward.Mode = wire.Steered
			return next, ok
		}
		onward.Mode = wire.Backbone
		return ondemand.Everyone, true
	case wire.Repair:
		return ondemand.Everyone, onward.Hops < onward.Limit && m.adds(senders...)
	default:
		return ondemand.Everyone, m.adds(senders...)
	}
}

// adds reports whether this node may have a neighbour that none of the senders has.
func (m *Machine) adds(senders ...*peer) bool {
	if m.place.Role == wire.Undecided || m.relearning() {
		return true
	}
	return slices.ContainsFunc(m.peers, func(p *peer) bool {
		covers := func(sender *peer) bool { return sender == p || sender.reaches(p.Node) }
		return !p.silent && !slices.ContainsFunc(senders, covers)
	})
}
