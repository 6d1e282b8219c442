// Package speaker is all that the plugin asks of a BGP implementation.
package speaker

import (
	"net/netip"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
)

// Speaker runs sessions, applies policy and advertises best paths. Only Routes
// and Close may block. It calls the function it was made with, from any
// goroutine, when Take or Status has news.
type Speaker interface {
	// Configure replaces the settings, and disturbs only the peers whose own differ.
	Configure(Settings)
	// Originate adds or removes one of the domain's own prefixes.
	Originate(prefix netip.Prefix, on bool)
	// Take returns up to limit changes to accepted paths, oldest first. Those
	// that wait for one prefix and peer are merged into the latest.
	Take(limit int) []Update
	Status() Status
	// Routes lists the paths of up to limit prefixes: those within a prefix, or
	// all if it is the zero value. total counts them without the limit.
	Routes(within netip.Prefix, limit int) (routes []Route, total int, err error)
	// Close ends every session with a Cease.
	Close()
}

// Settings is what a speaker should be doing.
type Settings struct {
	Global
	// Peers are keyed by [model.Session.ID].
	Peers map[netip.Addr]Peer
	// OverLimit names the absent peers that sent too many prefixes, so that they are told.
	OverLimit []netip.Addr
}

// Global holds the settings whose change resets every session. Nothing runs while AS is 0.
type Global struct {
	AS, ListenPort uint32
	RouterID       netip.Addr
}

// Peer is a session and its policy.
type Peer struct {
	model.Session
	// Generation resets the session when it changes.
	Generation int
	// Restarting tells the peer, at first contact, that forwarding went on.
	Restarting     bool
	Import, Export [len(model.Families)]model.Chain
	// Cost is sent to an external peer as the MED, and added to the MED that it
	// sends, both ahead of policy.
	Cost uint32
	// Resolved lists the next hops that can be reached. A path with another
	// loses to all and is not advertised, but Take still reports it. Link-local
	// next hops and all those of a link-local peer count as resolved.
	Resolved []netip.Addr
}

// Path is what the choice of a route needs to know, after import policy.
type Path struct {
	Peer, NextHop  netip.Addr
	LocalPref, MED uint32
	// NeighborAS is the first in the AS path.
	NeighborAS uint32
	Length     uint16
	Origin     uint8
}

// Update is a change to a peer's path for a prefix.
type Update struct {
	Prefix netip.Prefix
	// Path holds only Peer unless Kind is Reach.
	Path Path
	Kind Kind
}

// Kind is a kind of [Update].
type Kind uint8

const (
	// Reach adds or replaces the path.
	Reach Kind = iota
	// Withdraw removes the path, if there is one.
	Withdraw
	// EndOfRIB says that the peer has sent all it has in one family.
	EndOfRIB
)

// Status describes a speaker.
type Status struct {
	// Error says why the settings are not in force. The speaker keeps trying.
	Error string
	Peers map[netip.Addr]PeerStatus
}

// PeerStatus describes a peer that is or was in the settings.
type PeerStatus struct {
	// State is a session-state of the YANG module, or empty.
	State           string
	RouterID        netip.Addr
	Transitions     uint64
	LastEstablished time.Time
	LastError       string
	Counters
}

// Established reports whether the session is up.
func (s PeerStatus) Established() bool { return s.State == "ESTABLISHED" }

// Counters is the part of a [PeerStatus] that is sampled, and so may lag.
type Counters struct {
	// LocalAddress is valid once an established session has been sampled.
	LocalAddress   netip.Addr
	HoldTime       uint64
	Restarting     bool
	Sent, Received Messages
	Families       [len(model.Families)]FamilyStatus
}

// Messages counts messages in one direction.
type Messages struct{ Updates, Notifications uint64 }

// FamilyStatus describes one family of a session.
type FamilyStatus struct {
	// Active families were offered by both ends. EndOfRIB is to be expected
	// from a peer that knows graceful restart.
	Active, SendsEndOfRIB bool
	// Received counts prefixes before policy. Sent is -1 when too dear to count.
	Received, Sent int
}

// Route is a path with what an operator wants to see of it.
type Route struct {
	Prefix netip.Prefix
	// Path has no Peer for the domain's own prefixes.
	Path
	ASPath      string
	Communities []string
	Stale       bool
}
