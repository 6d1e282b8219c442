package fib

import (
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
)

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkFullTable loads a table into one group, points the group elsewhere,
// fails it over, and has a second table adopt it all.
func BenchmarkFullTable(b *testing.B) {
	b.Run("IPv4", func(b *testing.B) {
		runFullTable(b, 630_000, func(x, y, z byte) netip.Prefix {
			return netip.PrefixFrom(netip.AddrFrom4([4]byte{x, y, z}), 24)
		})
	})
	b.Run("IPv6", func(b *testing.B) {
		runFullTable(b, 200_000, func(x, y, z byte) netip.Prefix {
			return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x2a, 0, 0, x, y, z}), 48)
		})
	})
}

func runFullTable(b *testing.B, size int, prefix func(x, y, z byte) netip.Prefix) {
	all := make([]forwarding.Route, size)
	for i := range all {
		network := 1<<16 + int64(i)*7919%(100<<16) // Scattered, in no order.
		all[i] = forwarding.Route{Group: g1, Prefix: prefix(byte(network>>16), byte(network>>8), byte(network))}
	}
	timed := func(unit string, scale time.Duration, step func()) {
		start := time.Now()
		step()
		b.ReportMetric(float64(time.Since(start))/float64(scale), unit)
	}
	for range b.N {
		here, peer := nettest.New(b), nettest.New(b)
		here.Sysctl("ipv4/nexthop_compat_mode", "0")
		here.Connect(peer, "ifa", linkA)
		here.Connect(peer, "ifb", linkB)
		var table *Table
		open := func() { table = nettest.Open(here, func() (*Table, error) { return Open(Options{}) }) }
		setGroup := func(links ...uint32) {
			nettest.Check(b, table.Apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, links...)}}))
		}
		timed("open-ms", time.Millisecond, open)
		setGroup(linkA, linkB)
		before := heapBytes()
		timed("load-s", time.Second, func() {
			for part := range slices.Chunk(all, 4096) {
				nettest.Check(b, table.Apply(forwarding.Changes{Routes: part}))
			}
		})
		b.ReportMetric((heapBytes()-before)/float64(len(all)), "bytes/route")
		timed("repoint-ms", time.Millisecond, func() { setGroup(linkB, linkA) })
		timed("failover-ms", time.Millisecond, func() { table.NeighborDown(via(linkB).Neighbor) })
		table.Close()
		timed("adopt-s", time.Second, open)
		if got := table.Stats().Stale; got != len(all) {
			b.Fatalf("the kernel held %d routes of %d", got, len(all))
		}
		table.Close()
	}
}
