package handover

import (
	"maps"
	"time"

	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

// Order is a node's part in a network-wide swap. weft-swap.yang describes it.
type Order struct {
	Standby string
	Nodes   []sdk.NodeID
	// Steered has each destination's return step.
	Steered     map[rib.Destination]int
	Lease, Step time.Duration
}

// swap is an order, less the destinations that have returned.
type swap struct {
	Order
	expires time.Duration
	// returning begins when the lease ends, and released when the order is deleted.
	returning, released bool
	// outcome is the protocol with which the swap has ended, once that is known.
	outcome string
}

// Follow replaces the node's order, and renews its lease.
func (h *Handover) Follow(now time.Duration, order Order) {
	order.Steered = maps.Clone(order.Steered)
	h.swap = &swap{Order: order, expires: now + order.Lease}
	h.steer()
}

// Release takes the order away. Traffic that does not yet follow the configured
// protocol returns as it does when the lease ends.
func (h *Handover) Release(now time.Duration) {
	s := h.swap
	if s == nil {
		return
	}
	s.released, s.expires = true, min(s.expires, now)
	if h.onStandby() {
		s.outcome = s.Standby
	}
}

// Standby returns the order's protocol, or "" if there is no order.
func (h *Handover) Standby() string {
	if h.swap == nil {
		return ""
	}
	return h.swap.Standby
}

// Steered returns, for reading, the destinations that use the standby now.
func (h *Handover) Steered() map[rib.Destination]int {
	if h.swap == nil {
		return nil
	}
	return h.swap.Steered
}

// Returning reports whether the order's lease has ended.
func (h *Handover) Returning() bool { return h.swap != nil && h.swap.returning }

// Outcome is not empty when a swap has ended without its operator. The driver
// then makes that protocol the configured one, and releases the order.
func (h *Handover) Outcome() string {
	if h.swap == nil {
		return ""
	}
	return h.swap.outcome
}

func (h *Handover) advanceSwap(now time.Duration) {
	s := h.swap
	if s.outcome == "" && !s.returning && now >= s.expires {
		h.expire()
	}
	if s.outcome == "" && s.returning {
		maps.DeleteFunc(s.Steered, func(_ rib.Destination, step int) bool { return now >= s.returnsAt(step) })
		if h.steer(); len(s.Steered) == 0 {
			s.outcome = h.active()
			if !s.released {
				h.retiring, h.retires = s.Standby, now+max(linger, 2*s.Step)
			}
		}
	}
	if s.released && s.outcome != "" && s.outcome == h.configured {
		h.swap = nil
		h.router.RIB().Activate(s.outcome)
		h.router.RIB().Steer(nil)
	}
}

func (h *Handover) expire() {
	s := h.swap
	if !s.released {
		h.ExpiredLeases++
	}
	// Others have retired the old protocol already, so there is no way back.
	if h.onStandby() && !h.covers(h.active(), s.Standby) {
		s.outcome = s.Standby
		return
	}
	s.returning = true
}

// onStandby reports whether the standby is configured and carries all traffic.
func (h *Handover) onStandby() bool {
	s := h.swap
	if h.configured != s.Standby || s.returning {
		return false
	}
	for _, node := range h.reachedBy(h.active()) {
		if h.router.RIB().Selected(rib.Destination{Node: node, Plane: sdk.DefaultPlane}) != s.Standby {
			return false
		}
	}
	return true
}

func (h *Handover) steer() {
	exceptions := map[rib.Destination]string{}
	for to := range h.swap.Steered {
		exceptions[to] = h.swap.Standby
	}
	h.router.RIB().Steer(exceptions)
}

func (s *swap) returnsAt(step int) time.Duration { return s.expires + time.Duration(step)*s.Step }

func (s *swap) deadline() time.Duration {
	if s.outcome != "" {
		return router.Never
	}
	if !s.returning {
		return s.expires
	}
	next := router.Never
	for _, step := range s.Steered {
		next = min(next, s.returnsAt(step))
	}
	return next
}
