package fib

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/link"
)

func TestWhatIsRemovedComesBack(t *testing.T) {
	withRig(t, func(r *rig) {
		r.reach(chain(g1, linkA, linkB))
		r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{9}, Routes: routes(forwarding.Discard, 0, "198.19.0.0/24", "2001:db8:1::/64")})
		lines := strings.Count(r.kernel(), "\n")
		for _, damage := range []string{
			"route del 198.18.0.0/24\nroute del 2001:db8::/64",
			"route replace blackhole 198.18.0.0/24 metric 2087 proto 87",
			"nexthop flush dev ifa",
			"nexthop flush groups",
			"nexthop flush",
			"rule del priority 8701",
			"addr del 10.255.0.1/32 dev lo",
			"link set lo down",
		} {
			r.here.IP("%s", damage)
			nettest.Check(t, link.AddLoopback(own...))
			nettest.Eventually(t, "repaired after "+damage, func() bool {
				kernel := r.kernel()
				return strings.Count(kernel, "\n") == lines && strings.Count(kernel, "nhid") == 2
			})
			r.awaitLink("ifa")
		}
		r.expectLink(linkA)
	})
}

func TestRoutesSurviveAHundredFlaps(t *testing.T) {
	withRig(t, func(r *rig) {
		flapped := make(chan struct{})
		go func() {
			defer close(flapped)
			r.peer.IP("%s", strings.Repeat("link set ifa down\nlink set ifa up\n", 100))
		}()
		for i, flapping := 0, true; flapping; i++ {
			r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, linkA), chain(g2, linkA, linkB+uint32(i%2))}, Routes: hosts(g1, min(i+1, 200))})
			select {
			case <-flapped:
				flapping = false
			default:
			}
		}
		r.apply(forwarding.Changes{Routes: append(hosts(g1, 200), routes(g2, 0, farNets...)...)})
		r.awaitKernel("nhid", 202)
		r.awaitKernel("via fe80::2", 2)
		r.awaitLink("ifa")
	})
}

func TestALostGroupIsReportedAndRestored(t *testing.T) {
	withRig(t, func(r *rig) {
		const count = 3 * repairsPerTurn
		r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, linkA)}, Routes: hosts(g1, count)})
		r.peer.IP("link set ifa down")
		nettest.Eventually(t, "every route has failed", func() bool { return r.Stats().Failed == count })
		r.setGroups(chain(g1, linkB))
		if failed := r.Stats().Failed; failed > count-repairsPerTurn {
			t.Errorf("%d routes are missing after Apply", failed)
		}
		r.awaitKernel("nhid", count)
		if got := r.reported("198.18.0.1/32"); !slices.Equal(got, []error{ErrNoNextHop, nil}) {
			t.Errorf("reported %v", got)
		}
	})
}

func TestRepairSurvivesAnOverrun(t *testing.T) {
	withRig(t, func(r *rig) {
		r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, linkA)}, Routes: hosts(g1, 5000)})
		r.mu.Lock()
		r.here.Try("route flush proto 87")
		r.awaitKernel("nhid", 0)
		r.mu.Unlock()
		r.awaitKernel("nhid", 5000)
	})
}

func TestOtherOwnersAreLeftAlone(t *testing.T) {
	withRig(t, func(r *rig) {
		r.here.IP(`nexthop add id 87000001 via fe80::2 dev ifc
			route add 198.18.0.0/24 nhid 87000001 metric 2087
			route add 2001:db8::/64 via fe80::2 dev ifc metric 2087
			route add 198.19.0.0/24 dev ifc`)
		foreign := func() string { return r.here.Show("route") + r.here.Show("-6 route") + r.here.Show("nexthop") }
		before := foreign()

		r.reach(chain(g1, linkA))
		r.reach(chain(g2, linkB))
		r.apply(forwarding.Changes{Routes: routes(g1, 0, "198.19.0.0/24")})
		for _, prefix := range farNets {
			if err := r.Status(0, netip.MustParsePrefix(prefix)); !errors.Is(err, ErrConflict) {
				t.Errorf("status of %s: %v", prefix, err)
			}
		}
		r.expectLink(linkC)
		nettest.Check(t, r.Flush())
		if after := foreign(); after != before {
			t.Errorf("before:\n%safter:\n%s", before, after)
		}

		r.reach(chain(g3, linkA))
		r.here.IP("route del 198.18.0.0/24\nroute del 2001:db8::/64")
		r.awaitLink("ifa")

		r.here.IP("route replace 198.18.0.0/24 dev ifc metric 2087")
		nettest.Eventually(t, "the takeover is noticed", func() bool {
			return errors.Is(r.Status(0, netip.MustParsePrefix(farNets[0])), ErrConflict)
		})
	})
}

func TestARefusedRouteShowsWhyAndIsRetried(t *testing.T) {
	withRig(t, func(r *rig) {
		gateway := via(linkA)
		gateway.Addr = netip.MustParseAddr("192.0.2.2")
		r.reach(forwarding.Group{ID: g1, Hops: []forwarding.Hop{gateway}})
		if err := r.Status(0, netip.MustParsePrefix(farNets[1])); err == nil || !strings.Contains(err.Error(), "IPv4 nexthop") {
			t.Errorf("an IPv6 route by an IPv4 gateway: %v", err)
		}
		nettest.Check(t, r.Status(0, netip.MustParsePrefix(farNets[0])))
		r.setGroups(chain(g1, linkA))
		r.awaitLink("ifa")
		if got := r.reported(farNets[1]); len(got) != 2 || got[1] != nil {
			t.Errorf("reported %v", got)
		}
	})
}

func TestARestartLosesNothing(t *testing.T) {
	withRig(t, func(r *rig) {
		remarked := via(linkC)
		remarked.Remark, remarked.Plane = true, 9
		backed := forwarding.Group{ID: g1, Hops: []forwarding.Hop{via(linkA), via(linkB), remarked}}
		r.apply(forwarding.Changes{
			Planes: []forwarding.PlaneID{9, 10},
			Groups: []forwarding.Group{backed, chain(g2, linkC)},
			Routes: slices.Concat(routes(g1, 0, farNets...), routes(g2, 0, "198.19.0.0/24"), routes(g2, 10, "::/0")),
		})
		nettest.Check(t, r.SetMarks([]Mark{{Interface: "lan", Plane: 10}}))
		r.expectNoLoss(far[1], func() {
			r.Close()
			r.open()
			if got := r.Stats(); got != (Stats{Stale: 4}) {
				t.Errorf("adopted %+v", got)
			}
			r.NeighborDown(via(linkA).Neighbor)
			r.awaitLink("ifb")

			backed.ID = g2
			r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{9}, Groups: []forwarding.Group{backed}, Routes: routes(g2, 0, farNets...)})
			r.NeighborUp(via(linkA).Neighbor)
			r.apply(forwarding.Changes{Routes: routes(forwarding.None, 0, "198.19.0.0/24")})
			r.awaitKernel("198.19.0.0/24", 1)
			r.awaitKernel("lookup 8710", 2)
			nettest.Check(t, r.Sweep())
		})
		for text, count := range map[string]int{"nhid": 2, "group": 1, "via fe80::2": 3, "lookup": 6} {
			r.awaitKernel(text, count)
		}
		r.expect(r.host(), 0, linkA, 0)
		nettest.Check(t, r.Flush())
		if left := r.kernel(); left != "" {
			t.Errorf("after a flush:\n%s", left)
		}
	})
}

func TestALargeSweepLetsChangesThrough(t *testing.T) {
	withRig(t, func(r *rig) {
		const count = 3 * repairsPerTurn
		r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, linkA)}, Routes: hosts(g1, count)})
		r.Close()
		r.open()
		// With the background's timer idle, the next turn comes only when the test says.
		r.mu.Lock()
		background := r.soon
		r.soon = stoppedTimer(func() {})
		r.mu.Unlock()
		nettest.Check(t, r.Sweep())
		if stale := r.Stats().Stale; stale != count-repairsPerTurn {
			t.Errorf("%d of %d routes are left after one turn", stale, count)
		}
		r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g2, linkB)}, Routes: hosts(g2, 100)})
		r.mu.Lock()
		r.soon = background
		r.soon.Reset(0)
		r.mu.Unlock()
		r.awaitKernel("group", 1)
		r.awaitKernel("nhid", 100)
	})
}
