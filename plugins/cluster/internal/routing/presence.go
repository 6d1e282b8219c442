package routing

import (
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/cluster/internal/wire"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// Nobody acknowledges a notice, so it is sent noticeCopies times.
	noticeCopies = 3
	noticeGap    = 100 * time.Millisecond
	// longestSilence is the top of silence-timeout's range.
	longestSilence = 24 * time.Hour
)

type presence struct {
	status      wire.Status
	silentUntil time.Duration
	// statusChanges tells a timer whether its status has been overtaken.
	statusChanges uint64

	notices      map[sdk.NodeID]*notice
	noticeFloods ondemand.Floods[struct{}]
}

// setStatus tells the network of a status, and calls done once it is in force.
func (m *Machine) setStatus(status wire.Status, silence time.Duration, done func()) {
	m.enter(status, silence)
	m.Mute(false)
	m.Out.Logf(slog.LevelInfo, "this node's status is now %s", status)
	m.announce(wire.Notice{Seq: m.NextSeq(), Status: status, Milliseconds: uint32(silence.Milliseconds())}, noticeCopies, done)
	if status == wire.Active {
		m.HelloSoon()
	}
}

func (m *Machine) enter(status wire.Status, silence time.Duration) {
	m.status, m.silentUntil = status, m.Now+silence
	m.statusChanges++
	m.dropAddresses(func(sdk.Neighbor) bool { return true })
	m.adjacent, m.chosen = nil, nil
	m.searchNetwork()
	m.save()
	if change := m.statusChanges; status == wire.Silent {
		m.After(silence, func() {
			if m.statusChanges == change {
				m.setStatus(wire.Active, 0, func() {})
			}
		})
	}
}

func (m *Machine) announce(message wire.Notice, copies int, done func()) {
	message.Flood = m.newFlood()
	m.Send(ondemand.Everyone, wire.Packet{Notice: &message}.Encode())
	change := m.statusChanges
	m.After(noticeGap, func() {
		switch {
		case m.statusChanges != change:
			done()
		case copies > 1:
			m.announce(message, copies-1, done)
		default:
			m.Mute(m.status != wire.Active)
			done()
		}
	})
}

// The places of the numbers that one instance leaves to the next.
const (
	noteRole = iota
	noteHead
	noteStatus
	noteSilence
	noteCount
)

func (m *Machine) save() {
	left := max(0, m.silentUntil-m.Now)
	m.SaveNotes(uint32(m.place.Role), uint32(m.place.Head), uint32(m.status), uint32(left.Milliseconds()))
}

// restore carries on where a restarted plugin stopped. A node that boots joins
// afresh, and says so if it was away.
func (m *Machine) restore(restarted bool) {
	notes := m.Notes()
	if len(notes) != noteCount || notes[noteRole] > uint32(wire.Head) || notes[noteStatus] > uint32(wire.Left) {
		notes = make([]uint32, noteCount)
	}
	switch status := wire.Status(notes[noteStatus]); {
	case status != wire.Active && restarted:
		m.enter(status, ondemand.Milliseconds(notes[noteSilence]))
		m.Mute(true)
	case status != wire.Active:
		m.After(m.Config.HelloInterval/2, m.announceReturn)
		m.save()
	case restarted:
		m.place.Role, m.place.Head = wire.Role(notes[noteRole]), sdk.NodeID(notes[noteHead])
		m.relearnUntil = m.Now + m.Config.HelloInterval/2
		m.takeOffice()
		m.After(m.Config.HelloInterval/2, func() {
			m.review()
			m.HelloSoon()
		})
	default:
		m.save()
	}
}

func (m *Machine) announceReturn() {
	if m.status == wire.Active {
		m.announce(wire.Notice{Seq: m.NextSeq(), Status: wire.Active}, noticeCopies, func() {})
	}
}
