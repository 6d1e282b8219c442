package fib

import (
	"encoding/binary"
	"iter"
	"net/netip"

	"github.com/weftnos/weft/internal/core/forwarding"
)

type key struct {
	prefix netip.Prefix
	plane  forwarding.PlaneID
}

// entry is what is known of a route. The zero value is no route.
type entry struct {
	// group is None for a route that is held but not wanted.
	group forwarding.GroupID
	fault fault
	// held says that the kernel has a route of ours here, right or wrong, so
	// that replacing it cannot overwrite another owner's.
	held bool
	// queued is set while a request waits in the batch, and seen during an audit.
	queued, seen bool
}

type key6 struct {
	addr  [16]byte
	bits  uint8
	plane forwarding.PlaneID
}

// routeSet maps keys to entries, compactly and without pointers for the
// garbage collector to follow.
type routeSet struct {
	v4            map[uint64]entry
	v6            map[key6]entry
	byGroup       map[forwarding.GroupID]*groupRoutes
	faulty, stale int
}

func newRouteSet() routeSet {
	return routeSet{v4: map[uint64]entry{}, v6: map[key6]entry{}, byGroup: map[forwarding.GroupID]*groupRoutes{}}
}

func (k key) pack4() uint64 {
	addr := k.prefix.Addr().As4()
	return uint64(binary.BigEndian.Uint32(addr[:]))<<16 | uint64(k.prefix.Bits())<<8 | uint64(k.plane)
}

func unpack4(packed uint64) key {
	var addr [4]byte
	binary.BigEndian.PutUint32(addr[:], uint32(packed>>16))
	return key{netip.PrefixFrom(netip.AddrFrom4(addr), int(uint8(packed>>8))), forwarding.PlaneID(packed)}
}

func (k key) pack6() key6 {
	return key6{k.prefix.Addr().As16(), uint8(k.prefix.Bits()), k.plane}
}

func (s *routeSet) len() int { return len(s.v4) + len(s.v6) }

func (s *routeSet) get(k key) entry {
	if k.prefix.Addr().Is4() {
		return s.v4[k.pack4()]
	}
	return s.v6[k.pack6()]
}

// put stores e and returns its predecessor.
func (s *routeSet) put(k key, e entry) (old entry) {
	if k.prefix.Addr().Is4() {
		old = swap(s.v4, k.pack4(), e)
	} else {
		old = swap(s.v6, k.pack6(), e)
	}
	s.count(old, -1)
	s.count(e, 1)
	if e.group != old.group {
		s.regroup(k, old.group, e.group)
	}
	return old
}

func swap[K comparable](entries map[K]entry, k K, e entry) entry {
	old := entries[k]
	if e == (entry{}) {
		delete(entries, k)
	} else {
		entries[k] = e
	}
	return old
}

func (s *routeSet) count(e entry, change int) {
	if e.fault != installed {
		s.faulty += change
	}
	if e.group == forwarding.None && e.held {
		s.stale += change
	}
}

// where yields the entries that match. The caller may put the one it is given.
func (s *routeSet) where(match func(entry) bool) iter.Seq2[key, entry] {
	return func(yield func(key, entry) bool) {
		for packed, e := range s.v4 {
			if match(e) && !yield(unpack4(packed), e) {
				return
			}
		}
		for k, e := range s.v6 {
			if match(e) && !yield(key{netip.PrefixFrom(netip.AddrFrom16(k.addr), int(k.bits)), k.plane}, e) {
				return
			}
		}
	}
}

func everyEntry(entry) bool { return true }
