// Package handover chooses which of a node's protocols run and carry traffic.
// Alone, a node changes protocol once the new one has paths. In a network-wide
// swap it follows an [Order]. Like the router it does no I/O, so the daemon and
// the simulator run the same code.
package handover

import (
	"time"

	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// linger keeps a protocol running that this node has left with no operator's
	// word, for the nodes that have yet to leave it.
	linger = 3 * time.Second
	// askInterval is how often on-demand protocols are told which paths are wanted.
	askInterval = time.Second
)

// Handover is one node's choice. A driver calls Advance after any other call,
// when a protocol has set paths, and at Deadline.
type Handover struct {
	// ExpiredLeases counts the orders that ran out.
	ExpiredLeases uint64

	router *router.Router
	// configured has been the wish since began.
	configured string
	began      time.Duration
	nextAsk    time.Duration
	// retiring is the protocol that was left, until retires.
	retiring string
	retires  time.Duration
	swap     *swap
}

// New returns the choice for a router.
func New(r *router.Router) *Handover { return &Handover{router: r} }

// Configure names the protocol that should carry traffic.
func (h *Handover) Configure(now time.Duration, protocol string) {
	if protocol != h.configured {
		h.configured, h.began, h.nextAsk = protocol, now, now
	}
}

// Wanted reports whether a protocol should run.
func (h *Handover) Wanted(protocol string) bool {
	return protocol == h.configured || protocol == h.active() || protocol == h.retiring || protocol == h.Standby()
}

// Waiting reports whether a change made alone waits for the new protocol's paths.
func (h *Handover) Waiting() bool { return h.swap == nil && h.active() != h.configured }

// Deadline is when Advance is next due.
func (h *Handover) Deadline() time.Duration {
	deadline := router.Never
	if h.swap != nil {
		deadline = min(h.nextAsk, h.swap.deadline())
	} else if h.Waiting() {
		deadline = h.nextAsk
	}
	if h.retiring != "" {
		deadline = min(deadline, h.retires)
	}
	return deadline
}

// Advance does what is due.
func (h *Handover) Advance(now time.Duration) {
	if now >= h.retires {
		h.retiring = ""
	}
	if now >= h.nextAsk {
		h.nextAsk = now + askInterval
		h.ask()
	}
	if h.swap != nil {
		h.advanceSwap(now)
	}
	if h.Waiting() && h.canTakeOver(now) {
		h.retiring, h.retires = h.active(), now+linger
		h.router.RIB().Activate(h.configured)
	}
}

func (h *Handover) active() string { return h.router.RIB().Active() }

// ask has on-demand protocols find and keep the paths that may soon carry traffic.
func (h *Handover) ask() {
	if h.Waiting() {
		for _, node := range h.reachedBy(h.active()) {
			h.router.Want(h.configured, node)
		}
	}
	if h.swap == nil {
		return
	}
	for _, node := range h.swap.Nodes {
		h.router.Want(h.swap.Standby, node)
		if h.active() != h.swap.Standby {
			h.router.Want(h.active(), node)
		}
	}
}

// canTakeOver is true once the configured protocol reaches all that the old one
// does. After the grace time, reaching anything is enough.
func (h *Handover) canTakeOver(now time.Duration) bool {
	if h.active() == "" || h.configured == "" {
		return true
	}
	if status, _ := h.router.Status(h.configured); !status.Synchronized {
		return false
	}
	return h.covers(h.configured, h.active()) || now-h.began >= h.router.Grace && len(h.reachedBy(h.configured)) > 0
}

// covers reports whether a protocol reaches every node that another does.
func (h *Handover) covers(protocol, other string) bool {
	for _, node := range h.reachedBy(other) {
		if !h.router.RIB().Reaches(protocol, node) {
			return false
		}
	}
	return true
}

func (h *Handover) reachedBy(protocol string) []sdk.NodeID {
	var nodes []sdk.NodeID
	for _, node := range h.router.RIB().Nodes() {
		if h.router.RIB().Reaches(protocol, node) {
			nodes = append(nodes, node)
		}
	}
	return nodes
}
