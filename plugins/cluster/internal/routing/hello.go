package routing

import (
	"slices"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// SendHello implements [ondemand.Protocol]. The local topology goes in the same
// packet, since headers are most of what a small packet costs.
func (m *Machine) SendHello(shared ondemand.Hello) {
	if m.status != wire.Active {
		return
	}
	// A hub is asked once for each link.
	if m.greeting == nil {
		m.greeting = m.composeHello(shared)
	}
	for _, payload := range m.greeting {
		m.Send(ondemand.Everyone, payload)
	}
}

func (m *Machine) composeHello(shared ondemand.Hello) (payloads [][]byte) {
	packet := wire.Packet{Hello: &wire.Hello{
		Place: m.place, Degree: uint16(m.degree()), Seq: m.Seq(),
		Epoch: shared.Epoch, Draining: shared.Draining, Goodbye: shared.Goodbye,
	}}
	if m.relearning() || shared.Goodbye {
		return [][]byte{packet.Encode()}
	}
	m.told = m.localTopology()
	m.addMemberRoutes(m.told)
	for _, packet.Local = range wire.Split(m.told) {
		payloads, packet.Hello = append(payloads, packet.Encode()), nil
	}
	return payloads
}

func (m *Machine) localTopology() []wire.Link {
	links := make([]wire.Link, len(m.peers))
	for i, p := range m.peers {
		beyond, chosen := m.chosen[p.Node]
		links[i] = wire.Link{Place: p.Place, TwoWay: p.twoWay, Silent: p.silent, Chosen: chosen, Beyond: beyond}
	}
	return links
}

// addMemberRoutes has a head offer its members a route to one another (2.4).
func (m *Machine) addMemberRoutes(links []wire.Link) {
	if m.place.Role != wire.Head {
		return
	}
	for i, link := range links {
		if route := m.Route(link.Node); link.In(m.ID) && route.Direct() {
			links[i].Route = new(m.Advertise(route, ondemand.RankStep).Label)
		}
	}
}

func (m *Machine) localChanged() bool {
	return !slices.EqualFunc(m.told, m.localTopology(), sameLink)
}

// sameLink compares all that bears on roles.
func sameLink(a, b wire.Link) bool {
	return a.Place == b.Place && a.TwoWay == b.TwoWay && a.Silent == b.Silent &&
		a.Chosen == b.Chosen && slices.Equal(a.Beyond, b.Beyond)
}

// eager reports whether every change is worth a hello. On a radio, where links
// come and go all the time, it is so only while clusters first form.
func (m *Machine) eager() bool { return !m.OnRadio() || m.Now < m.joined+2*m.Config.HelloInterval }

func (m *Machine) receiveHello(from sdk.Neighbor, hello *wire.Hello, local *wire.LocalTopology) {
	shared := ondemand.Hello{Epoch: hello.Epoch, Draining: hello.Draining, Goodbye: hello.Goodbye}
	if hello.Node == m.ID || hello.Goodbye {
		m.ReceiveHello(from, hello.Node, shared)
		m.dropAddress(from)
		return
	}
	if m.awayJustNow(hello.Node) {
		return
	}
	p := m.meet(from, hello.Node)
	if p == nil {
		return
	}
	m.updatePeer(p, hello, local != nil)
	if local != nil {
		m.receiveLocal(from, local)
	} else if m.relearning() && len(p.links) == 0 {
		// Both have restarted. Their link stands until one says otherwise.
		p.links, p.twoWay = []wire.Link{{Place: m.place, TwoWay: true}}, true
	}
	// A peer that has just restarted, or has no cluster, waits to hear of us.
	if local == nil || !p.twoWay && p.Role == wire.Undecided && m.Now >= m.welcomed+m.Config.HelloInterval {
		m.welcomed = m.Now
		m.HelloSoon()
	}
	if p.twoWay {
		shared.Heard = []sdk.NodeID{m.ID}
	}
	if m.ReceiveHello(from, hello.Node, shared) {
		direct := ondemand.Hop{Neighbor: from, Advert: ondemand.Advert{Label: ondemand.Label{Seq: hello.Seq}}}
		m.LearnFor(hello.Node, direct, m.Config.HoldTime)
	}
}

// updatePeer keeps the degree of a peer that is still finding its neighbours again.
func (m *Machine) updatePeer(p *peer, hello *wire.Hello, counted bool) {
	degree := int(hello.Degree)
	if !counted {
		degree = max(degree, p.degree)
	}
	if p.Place != hello.Place || p.degree != degree || p.draining != hello.Draining || p.silent {
		p.Place, p.degree, p.draining, p.silent = hello.Place, degree, hello.Draining, false
		p.expires = m.Now + m.Config.HoldTime
		m.reviewSoon()
	}
	delete(m.notices, p.Node)
}

func (m *Machine) receiveLocal(from sdk.Neighbor, local *wire.LocalTopology) {
	p := m.byAddress[from]
	start, _ := p.linkIndex(local.First)
	end, found := p.linkIndex(local.Last)
	if found {
		end++
	}
	if len(p.links)-(end-start)+len(local.Links) > maxPeers {
		m.entriesRefused++
		return
	}
	var routed []sdk.NodeID
	if old := p.links[start:end]; !slices.EqualFunc(old, local.Links, sameLink) {
		m.reviewSoon()
		for _, link := range old {
			if link.Route != nil {
				routed = append(routed, link.Node)
			}
		}
	}
	p.links = slices.Replace(p.links, start, end, local.Links...)
	p.twoWay = p.link(m.ID) != nil
	m.withdrawMembers(p, from, routed)
	if p.twoWay && m.place.In(p.Node) {
		m.learnMembers(from, local.Links)
	}
}

// learnMembers takes a route to each other member from the head.
func (m *Machine) learnMembers(head sdk.Neighbor, links []wire.Link) {
	for _, link := range links {
		switch {
		case link.Route == nil || link.Route.Rank == 0:
		case link.Node == m.ID:
			m.RaiseSeq(link.Route.Seq)
		default:
			hop := ondemand.Hop{Neighbor: head, Advert: ondemand.Advert{Label: *link.Route, Distance: 1}}
			m.LearnFor(link.Node, hop, m.Config.HoldTime)
		}
	}
}

// withdrawMembers drops idle routes to nodes that a head no longer hears. The
// head itself repairs those in use.
func (m *Machine) withdrawMembers(head *peer, address sdk.Neighbor, members []sdk.NodeID) {
	for _, node := range members {
		if route := m.Route(node); route.Valid() && !m.InUse(route) && head.link(node) == nil {
			m.ReceiveError(address, node)
		}
	}
}
