package routing

import (
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxNotices = 4096
	// reorderSpan is how long a notice outweighs what its origin sent before it.
	reorderSpan = time.Second
	// A departure is shown for departureMemory. Traffic is refused unsought only
	// for refusalSpan, since the notice of a return can be missed.
	departureMemory, refusalSpan = time.Minute, 15 * time.Second
)

// notice is what another node last said of its status.
type notice struct {
	status         wire.Status
	seq            uint32
	heard, expires time.Duration
}

func (m *Machine) receiveNotice(message wire.Notice) {
	if message.Origin == m.ID {
		return
	}
	if _, first := m.noticeFloods.Visit(m.Node, message.ID()); !first {
		return
	}
	m.Relay(func() { m.send(ondemand.Everyone, wire.Packet{Notice: &message}) })
	old := m.notices[message.Origin]
	if old != nil && ondemand.Newer(old.seq, message.Seq) && m.Now < old.heard+reorderSpan {
		return
	}
	if old == nil && len(m.notices) >= maxNotices {
		m.entriesRefused++
		return
	}
	entry := &notice{status: message.Status, seq: message.Seq, heard: m.Now, expires: m.Now + reorderSpan}
	m.notices[message.Origin] = entry
	delete(m.failures, message.Origin)
	switch message.Status {
	case wire.Silent:
		entry.expires = m.Now + min(ondemand.Milliseconds(message.Milliseconds), longestSilence) + m.Config.HoldTime
		m.excuse(message, entry.expires)
	case wire.Left:
		entry.expires = m.Now + departureMemory
		m.remove(message.Origin)
	case wire.Active:
	}
}

// excuse keeps a silent neighbour routable, and routes nothing through it (2.1.5).
func (m *Machine) excuse(message wire.Notice, until time.Duration) {
	p := m.peer(message.Origin)
	if p == nil || !p.twoWay {
		return
	}
	p.silent, p.expires = true, until
	switch p.Role {
	case wire.Head:
		p.Place = wire.Place{Node: p.Node}
	case wire.Gateway:
		p.Role = wire.Member
	case wire.Member, wire.Undecided:
	}
	for _, address := range p.addresses {
		if neighbor := m.Neighbor(address); neighbor != nil {
			direct := ondemand.Hop{Neighbor: address, Advert: ondemand.Advert{Label: ondemand.Label{Seq: message.Seq}}}
			m.LearnFor(p.Node, direct, until-m.Now)
			m.Excuse(neighbor, until)
		}
	}
	m.reviewSoon()
}

// remove stops all forwarding to a node and through it (2.1.6).
func (m *Machine) remove(node sdk.NodeID) {
	m.Forget(node)
	if p := m.peer(node); p != nil {
		m.dismiss(p)
	}
}

// expireNotices deletes the routes to a node whose silence has run out (2.1.5).
func (m *Machine) expireNotices() {
	for _, node := range slices.Sorted(maps.Keys(m.notices)) {
		entry := m.notices[node]
		if m.Now < entry.expires {
			continue
		}
		delete(m.notices, node)
		if entry.status == wire.Silent {
			m.remove(node)
		}
	}
}

func (m *Machine) silentPeer(node sdk.NodeID) bool {
	p := m.peer(node)
	return p != nil && p.silent
}

func (m *Machine) justLeft(node sdk.NodeID) bool {
	entry := m.notices[node]
	return entry != nil && entry.status == wire.Left && m.Now < entry.heard+refusalSpan
}

// awayJustNow reports whether a node's message may be older than its notice.
func (m *Machine) awayJustNow(node sdk.NodeID) bool {
	entry := m.notices[node]
	return entry != nil && entry.status != wire.Active && m.Now < entry.heard+reorderSpan
}
