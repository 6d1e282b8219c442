package fib

import (
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

// tick is the unit of a bucket's idle time.
const tick = 10 * time.Millisecond

// Used returns, in order, the groups with ThenMiss that carried traffic or
// changed their active hop since the last call. Call it about once a second.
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
		if since, exists := idle[g.id]; !exists || since > window || !g.thenMiss() {
			continue
		}
		used = append(used, id)
		// A bucket notes lookups, and a connected socket makes none until
		// writing the group again spoils its cached route.
		g.members = nil
		t.syncGroup(g)
	}
	slices.Sort(used)
	return used, nil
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
