package routing

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

type election struct {
	place wire.Place
	// An undecided node stands from standAt, and stops waiting for a better
	// candidate at giveUpAt.
	standAt, giveUpAt time.Duration
	// joined is when the node began to look for a network, and welcomed when it
	// last answered another that did.
	joined, welcomed time.Duration
	relearnUntil     time.Duration
}

// candidate is what an election compares.
type candidate struct {
	node     sdk.NodeID
	degree   int
	draining bool
}

// beats prefers more neighbours, and then the lower id (2.2, steps 4 and 5).
func (c candidate) beats(other candidate) bool {
	if c.draining != other.draining {
		return other.draining
	}
	return cmp.Or(cmp.Compare(c.degree, other.degree), cmp.Compare(other.node, c.node)) > 0
}

func (p *peer) candidate() candidate { return candidate{p.Node, p.degree, p.draining} }

// searchNetwork listens for a cluster, and founds one if there is none (2.1.1).
func (m *Machine) searchNetwork() {
	m.place, m.joined = wire.Place{Node: m.ID}, m.Now
	m.welcomed = m.Now - m.Config.HelloInterval
	m.awaitElection(m.Config.HelloInterval / 2)
}

func (m *Machine) awaitElection(listen time.Duration) {
	// Nodes that gave up together would only contend, and wait again.
	patience := listen + m.Config.HoldTime + m.UpTo(m.Config.HoldTime)
	m.standAt, m.giveUpAt = m.Now+listen, m.Now+patience
	m.After(listen, m.reviewSoon)
	m.After(patience, m.reviewSoon)
}

// relearning reports whether a restarted instance is still hearing from its
// neighbours, and keeps its predecessor's role meanwhile.
func (m *Machine) relearning() bool { return m.Now < m.relearnUntil }

func (m *Machine) elect() {
	self, head := candidate{m.ID, m.degree(), m.Draining}, m.best(wire.Head)
	switch m.place.Role {
	case wire.Undecided:
		m.stand(self, head)
	case wire.Head:
		if head != nil && head.candidate().beats(self) {
			m.become(wire.Member, head.Node, "a neighbouring head won the contention")
		}
	case wire.Member, wire.Gateway:
		m.follow(self, head)
	}
}

// stand is steps 3 to 6 of 2.2.
func (m *Machine) stand(self candidate, head *peer) {
	switch rival := m.best(wire.Undecided); {
	case head != nil:
		m.become(wire.Member, head.Node, "it heard a head")
	case m.Now < m.standAt:
	case rival == nil || self.beats(rival.candidate()):
		m.become(wire.Head, m.ID, "no undecided neighbour has a better claim")
	case m.Now >= m.giveUpAt:
		m.become(wire.Head, m.ID, "no head appeared")
	}
}

// follow is a member's maintenance (2.1.4).
func (m *Machine) follow(self candidate, best *peer) {
	switch own := m.peer(m.place.Head); {
	case best == nil:
		m.become(wire.Undecided, 0, "its head has gone")
		m.awaitElection(m.Config.HelloInterval / 4)
	case own == nil || !m.eligible(own, wire.Head):
		m.become(wire.Member, best.Node, "its head has gone")
	case self.degree >= own.degree+m.settings.displacementMargin && self.beats(best.candidate()):
		// A node that another head beats would lose the contention that follows.
		m.become(wire.Head, m.ID, "it displaces its head")
	}
}

// best returns the peer in a role with the best claim, or nil.
func (m *Machine) best(role wire.Role) *peer {
	var best *peer
	for _, p := range m.peers {
		if m.eligible(p, role) && (best == nil || p.candidate().beats(best.candidate())) {
			best = p
		}
	}
	return best
}

// eligible leaves a draining node to lead only its own kind.
func (m *Machine) eligible(p *peer, role wire.Role) bool {
	return p.active() && p.Role == role && (m.Draining || !p.draining)
}

func (m *Machine) become(role wire.Role, head sdk.NodeID, reason string) {
	old, place := m.place, wire.Place{Node: m.ID, Role: role, Head: head}
	if place == old {
		return
	}
	m.place = place
	m.roleChanges++
	m.Out.Logf(slog.LevelDebug, "role %s becomes %s: %s", old.Role, role, reason)
	if role == wire.Head {
		m.takeOffice()
	}
	if head != old.Head {
		m.save()
	}
	// An election waits for these changes. Others can wait for the next hello.
	if role == wire.Head || old.Role == wire.Head || m.eager() {
		m.HelloSoon()
	}
}

// SharesHead reports whether another node is in this one's cluster.
func (m *Machine) SharesHead(other *Machine) bool {
	return m.place.Role != wire.Undecided && other.place.In(m.place.Head)
}
