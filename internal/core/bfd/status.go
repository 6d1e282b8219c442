package bfd

import (
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Status describes a session, with what OpenConfig's /bfd tree asks for.
type Status struct {
	Neighbor sdk.Neighbor
	// Local is the address given to Add, or else the one that the peer sends to.
	Local         netip.Addr
	Discriminator uint32
	State         State
	Diagnostic    Diagnostic
	// Remote is the peer's last packet: its state, discriminator and wishes.
	Remote                          Packet
	TransmitInterval, DetectionTime time.Duration
	History
}

// History is what has happened to a session. A zero time means never.
type History struct {
	Received, Transmitted             uint64
	UpTransitions, FailureTransitions uint64
	LastReceived, LastTransmitted     time.Time
	LastFailure                       time.Time
}

// Counters count what belongs to no session.
type Counters struct {
	// Malformed packets failed RFC 5880's checks or had a hop limit below 255.
	Malformed uint64
	// Unmatched packets came from a neighbour that has no such session.
	Unmatched uint64
	// Refused counts sessions that were not added because of [MaxSessions].
	Refused uint64
}

// Sessions returns every session, ordered by neighbour.
func (s *Server) Sessions() []Status {
	s.mu.Lock()
	all := make([]Status, 0, len(s.peers))
	for neighbor, p := range s.peers {
		status := Status{
			Neighbor: neighbor, Local: p.source,
			Discriminator: p.discriminator, State: p.state, Diagnostic: p.diagnostic, Remote: p.remote,
			TransmitInterval: p.TransmitInterval(), DetectionTime: p.DetectionTime(),
			History: p.history,
		}
		if !status.Local.IsValid() {
			status.Local = p.addressedAs
		}
		all = append(all, status)
	}
	s.mu.Unlock()
	slices.SortFunc(all, func(a, b Status) int { return a.Neighbor.Compare(b.Neighbor) })
	return all
}

// Counters returns the totals so far.
func (s *Server) Counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.counters
}
