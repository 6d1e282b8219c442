package fib

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

const (
	// tick is the unit of a bucket's idle time.
	tick = 10 * time.Millisecond
	// scratchTable is no plane's, and no rule selects it.
	scratchTable = planeTables
)

// Used returns, in order, the groups with ThenMiss that carried traffic or
// were changed since the last call. Call it about once a second.
func (t *Table) Used() ([]forwarding.GroupID, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	start := time.Now()
	if !t.hasMissGroup() {
		t.lastUsed = start
		return nil, nil
	}
	idle := map[uint32]time.Duration{}
	request := nl.NewRequest(unix.RTM_GETNEXTHOPBUCKET, unix.NLM_F_DUMP, make([]byte, sizeofNexthopHeader))
	err := t.conn.Query(request, func(m nl.Message) {
		attributes := m.Body.From(sizeofNexthopHeader)
		ticks := attributes.Find(nhaResilientBucket).Find(bucketIdleTime).Uint64()
		idle[attributes.Find(unix.NHA_ID).Uint32()] = time.Duration(ticks) * tick
	})
	if err != nil {
		return nil, fmt.Errorf("reading nexthop buckets: %w", err)
	}
	window := time.Since(t.lastUsed) + tick
	t.lastUsed = start

	var used []forwarding.GroupID
	for id, g := range t.groups {
		if since, exists := idle[g.id]; exists && since <= window && g.thenMiss() {
			used = append(used, id)
		}
	}
	if len(used) > 0 {
		t.spoilCachedRoutes()
	}
	slices.Sort(used)
	return used, nil
}

// spoilCachedRoutes makes connected sockets look their routes up again, which
// is all that a bucket notes. Any new route does that, so one comes and goes.
func (t *Table) spoilCachedRoutes() {
	var batch nl.Batch
	for _, addr := range []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()} {
		prefix := netip.PrefixFrom(addr, addr.BitLen())
		encodeRoute(&batch, prefix, scratchTable, target{kind: unix.RTN_THROW}, true)
		encodeRoute(&batch, prefix, scratchTable, target{}, false)
	}
	t.conn.Send(&batch, func(_ int, err error) { t.faults.note(fmt.Errorf("spoiling cached routes: %w", err)) })
}

func (t *Table) hasMissGroup() bool {
	for _, g := range t.groups {
		if g.thenMiss() {
			return true
		}
	}
	return false
}

// thenMiss reports whether the group has hops, and Miss after them.
func (g *group) thenMiss() bool {
	return len(g.hops) > 1 && g.hops[len(g.hops)-1].hopKey == hopKey{}
}
