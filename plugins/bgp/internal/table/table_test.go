package table

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/sdk"
)

func address(a, b int) netip.Addr { return netip.AddrFrom4([4]byte{10, byte(a), 0, byte(b)}) }

// TestChangesAddUpToTheObviousTable replays the changes, taken a few at a time,
// and compares the result with plans made from scratch.
func TestChangesAddUpToTheObviousTable(t *testing.T) {
	for seed := range uint64(50) {
		random, dead := rand.New(rand.NewPCG(seed, 0)), netip.Addr{}
		planner := func(_ model.Family, paths []speaker.Path) *Plan {
			var ways []Way
			for _, path := range paths {
				if path.NextHop != dead {
					ways = append(ways, Way{Path: path, Hop: sdk.Neighbor{Addr: path.NextHop}, Link: Link{path.Peer}})
				}
			}
			if ways == nil {
				return nil
			}
			return &Plan{Ways: Order(ways)}
		}
		table, told := New(planner), map[netip.Prefix]*Plan{}
		paths, reserved := map[netip.Prefix]map[netip.Addr]speaker.Path{}, map[netip.Prefix]bool{}
		take := func(limit int) {
			for _, change := range table.Take(limit) {
				if !change.Before.Equal(told[change.Prefix]) {
					t.Fatalf("seed %d: %v changes from a plan that it did not have", seed, change.Prefix)
				}
				told[change.Prefix] = change.After
			}
		}
		for range 400 {
			prefix, peer := netip.PrefixFrom(address(random.IntN(8), 0), 24), address(99, random.IntN(3))
			if paths[prefix] == nil {
				paths[prefix] = map[netip.Addr]speaker.Path{}
			}
			switch random.IntN(10) {
			case 0:
				dead = address(99, random.IntN(4))
				table.Review()
			case 1:
				if reserved[prefix] = !reserved[prefix]; reserved[prefix] {
					table.Reserve(prefix, nil)
				} else {
					table.Release(prefix)
				}
			case 2, 3:
				take(random.IntN(4))
			case 4, 5:
				delete(paths[prefix], peer)
				table.Apply(speaker.Update{Prefix: prefix, Path: speaker.Path{Peer: peer}, Kind: speaker.Withdraw})
			default:
				paths[prefix][peer] = speaker.Path{Peer: peer, NextHop: peer, Length: uint16(random.IntN(3))}
				table.Apply(speaker.Update{Prefix: prefix, Path: paths[prefix][peer]})
			}
		}
		take(100)
		for prefix, byPeer := range paths {
			want := planner(model.IPv4, slices.Collect(maps.Values(byPeer)))
			if reserved[prefix] {
				want = nil
			}
			if !want.Equal(told[prefix]) {
				t.Fatalf("seed %d: %v has %v, not %v", seed, prefix, told[prefix], want)
			}
		}
	}
}

func TestChurnLeavesNothingBehind(t *testing.T) {
	table := New(func(model.Family, []speaker.Path) *Plan { return nil })
	for i := range 1000 {
		update := speaker.Update{Prefix: netip.PrefixFrom(address(i, 0), 24), Path: speaker.Path{Peer: address(99, i), MED: uint32(i)}}
		table.Apply(update)
		update.Kind = speaker.Withdraw
		table.Apply(update)
		table.Apply(update)
		table.Take(1)
	}
	if left := table.Len() + len(table.classes) + len(table.accepted) + len(table.told); left > 0 {
		t.Errorf("%d entries are left", left)
	}
}

func TestBothDomainsRankLinksAlike_Y2615Clause5_2(t *testing.T) {
	type end struct {
		address  netip.Addr
		priority uint8
		rate     uint64
	}
	const lowAS, highAS = 65001, 65002
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var fromLow, fromHigh []Way
		for link, last := range random.Perm(4) {
			low := end{address(0, last), uint8(99 + random.IntN(2)), 1e8 << random.IntN(2)}
			high := end{address(1, link), uint8(99 + random.IntN(2)), 1e8 << random.IntN(2)}
			way := Way{Hop: sdk.Neighbor{Interface: uint32(link)}}
			way.MED = Cost(low.priority, low.rate) + Cost(high.priority, high.rate)
			way.Link = LinkBetween(lowAS, low.address, highAS, high.address)
			fromLow = append(fromLow, way)
			way.Link = LinkBetween(highAS, high.address, lowAS, low.address)
			fromHigh = append(fromHigh, way)
		}
		order := Order(fromLow)
		if !slices.Equal(order, Order(fromHigh)) {
			t.Fatalf("the domains disagree: %v", order)
		}
		if !slices.IsSortedFunc(order, func(a, b Way) int { return int(int64(a.Rank(true) - b.Rank(true))) }) {
			t.Fatalf("links at different borders would be ranked otherwise: %v", order)
		}
	}
}

func TestPriorityOutweighsRate(t *testing.T) {
	slowest, fastest := Cost(100, 0), Cost(100, 1<<60)
	if Cost(101, 0)+slowest >= 2*fastest || Cost(100, 1e9) >= Cost(100, 9e8) {
		t.Errorf("costs run from %d to %d", fastest, slowest)
	}
}

func TestMEDCountsWithinOneASAndAheadOfExternal(t *testing.T) {
	way := func(hop, as, med uint32, internal bool) Way {
		return Way{Path: speaker.Path{NeighborAS: as, MED: med}, Hop: sdk.Neighbor{Interface: hop}, Internal: internal}
	}
	for want, ways := range map[uint32][]Way{
		1: {way(1, 7, 10, true), way(2, 7, 20, false)},
		2: {way(1, 7, 10, true), way(2, 8, 20, false)},
	} {
		if got := Order(ways)[0].Hop.Interface; got != want {
			t.Errorf("way %d won, not %d", got, want)
		}
	}
}
