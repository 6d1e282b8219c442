package fib

import (
	"errors"
	"log/slog"
	"math"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// Reasons, beside the kernel's own, why a route is not installed.
var (
	ErrUnknownRoute = errors.New("no such route")
	ErrNoNextHop    = errors.New("no next hop is usable")
	ErrConflict     = errors.New("another owner has a route with the same prefix and metric")
	ErrDisturbed    = errors.New("changed or removed in the kernel, and about to be restored")
)

// Status returns nil if the kernel has a route as last applied, or why not.
func (t *Table) Status(plane forwarding.PlaneID, prefix netip.Prefix) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.routes.get(key{prefix.Masked(), plane})
	if e.group == forwarding.None {
		return ErrUnknownRoute
	}
	return t.faults.reason(e.fault)
}

// Missing names the features that the table has needed and is doing without.
func (t *Table) Missing() []error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.DeleteFunc(append(t.hops.missing(), t.rules.noDSCP), func(err error) bool { return err == nil })
}

// Stats count what a [Table] holds.
type Stats struct {
	// Routes are wanted, and Failed of them are not in the kernel.
	Routes, Failed int
	// Stale routes are an earlier daemon's, and wait for [Table.Sweep].
	Stale  int
	Groups int
	// UnreadForeign routes are other owners', beyond [MaxForeign].
	UnreadForeign int
}

// Stats returns the present counts.
func (t *Table) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Stats{
		Routes: t.routes.len() - t.routes.stale,
		Failed: t.routes.faulty,
		Stale:  t.routes.stale,
		Groups: len(t.groups),

		UnreadForeign: int(t.foreign.unread.Load()),
	}
}

// fault stands for an error in one byte, as there is one in every route.
type fault uint8

const (
	installed fault = iota
	noNextHop
	disturbed
	conflict
	otherFault
	firstLearned
)

var fixedFaults = [firstLearned]error{nil, ErrNoNextHop, ErrDisturbed, ErrConflict, errors.New("refused by the kernel")}

type faultSet struct {
	log     *slog.Logger
	learned []error
}

// note returns the fault for err, and logs err if it is the first of its kind.
func (s *faultSet) note(err error) fault {
	for i, known := range s.learned {
		if known.Error() == err.Error() {
			return firstLearned + fault(i)
		}
	}
	if int(firstLearned)+len(s.learned) > math.MaxUint8 {
		return otherFault
	}
	s.log.Warn("cannot program the kernel", "error", err)
	s.learned = append(s.learned, err)
	return firstLearned + fault(len(s.learned)-1)
}

func (s *faultSet) reason(f fault) error {
	if f < firstLearned {
		return fixedFaults[f]
	}
	return s.learned[f-firstLearned]
}
