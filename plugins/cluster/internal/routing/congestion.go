package routing

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// forgivenFrames is how many frames a peer may miss without being heard.
	forgivenFrames = 3
	// congestionSpan is how long a false alarm makes a node forgiving.
	congestionSpan = 5 * time.Second
	// The last maxUnconfirmed unicasts to a peer may be lost with any frame
	// that fails within unconfirmedSpan.
	maxUnconfirmed  = 4
	unconfirmedSpan = 150 * time.Millisecond
)

// delivery is what is known of the frames sent to a peer.
type delivery struct {
	missed      int
	unconfirmed []unicast
}

type unicast struct {
	payload []byte
	sent    time.Duration
}

func (m *Machine) rememberUnicast(to sdk.Neighbor, payload []byte) {
	if p := m.byAddress[to]; p != nil && m.OnRadio() {
		p.unconfirmed = append(p.unconfirmed, unicast{payload, m.Now})
		p.unconfirmed = slices.Delete(p.unconfirmed, 0, max(0, len(p.unconfirmed)-maxUnconfirmed))
	}
}

// noteFalseAlarm takes word from a peer that missed a frame as proof of congestion.
func (m *Machine) noteFalseAlarm(p *peer) {
	if p.missed > 0 {
		p.missed, m.congestedUntil = 0, m.Now+congestionSpan
	}
}

// forgive keeps a link over which a frame was lost. In congestion, hidden
// terminals are a far likelier cause than a neighbour that has gone. The frame
// may have been a reply, which is much cheaper to repeat than its flood.
func (m *Machine) forgive(address sdk.Neighbor) bool {
	p := m.byAddress[address]
	if p == nil || p.silent || m.Neighbor(address) == nil {
		return false
	}
	if p.missed++; p.missed > forgivenFrames || m.Now >= m.congestedUntil {
		return false
	}
	// The core forwards to a lost neighbour again once it is watched afresh.
	m.Out.Add(sdk.Watch{Neighbor: address, Stop: true})
	m.Out.Add(sdk.Watch{Neighbor: address})
	p.unconfirmed = slices.DeleteFunc(p.unconfirmed, func(u unicast) bool { return m.Now > u.sent+unconfirmedSpan })
	for i := range p.unconfirmed {
		p.unconfirmed[i].sent = m.Now
		m.Send(address, p.unconfirmed[i].payload)
	}
	return true
}
