package fib

import (
	"errors"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestLocalTrafficComesFromTheNodesAddresses(t *testing.T) {
	withRig(t, func(r *rig) {
		r.here.IP("addr add 192.0.2.1/24 dev ifa\naddr add 2001:db8:1::1/64 dev ifa nodad")
		r.reach(chain(g1, linkA))
		for i, to := range far {
			nettest.Check(t, r.send(r.here, to, 0))
			if got := r.receive(); got.source != own[i] {
				t.Errorf("source %s, want %s", got.source, own[i])
			}
		}
		r.here.IP("addr add 10.255.0.7/32 dev lo")
		r.SetSources(netip.MustParseAddr("10.255.0.7"), own[1])
		r.awaitKernel("src 10.255.0.7", 1)
	})
}

func TestNumberedAndDirectHops(t *testing.T) {
	withRig(t, func(r *rig) {
		r.here.IP("addr add 192.0.2.1/24 dev ifb\naddr add fd01::1/64 dev ifb nodad")
		r.peer.IP("addr add 192.0.2.2/24 dev ifb\naddr add fd01::2/64 dev ifb nodad\naddr add 198.18.0.1/32 dev ifc\naddr add 2001:db8::1/128 dev ifc nodad")
		for i, gateway := range []string{"192.0.2.2", "fd01::2"} {
			id := g1 + forwarding.GroupID(i)
			hop := forwarding.Hop{Neighbor: sdk.Neighbor{Interface: linkB, Addr: netip.MustParseAddr(gateway)}}
			r.apply(forwarding.Changes{Groups: []forwarding.Group{{ID: id, Hops: []forwarding.Hop{hop}}}, Routes: routes(id, 0, farNets[i])})
			nettest.Check(t, r.send(r.here, far[i], 0))
			if got := r.receive(); got.link != linkB || got.source == own[i] {
				t.Errorf("through %s: %+v, want link b and its own address", gateway, got)
			}
		}
		r.peer.IP("route add default dev ifc")
		r.reach(forwarding.Group{ID: g3, Hops: []forwarding.Hop{{Neighbor: sdk.Neighbor{Interface: linkC}}}})
		r.expectLink(linkC)
	})
}

func TestBackupsTakeOverInOrderWithoutTheDaemon(t *testing.T) {
	withRig(t, func(r *rig) {
		r.reach(chain(g1, linkB, linkC, linkA))
		r.expectLink(linkB)
		nettest.Eventually(t, "the backups are resolved", func() bool {
			return strings.Count(r.here.Show("-6 neigh show fe80::2"), "lladdr") == 3
		})
		r.Close()
		r.peer.IP("link set ifb down")
		r.awaitLink("ifc")
		r.expectLink(linkC)
		r.peer.IP("link set ifc down")
		r.awaitLink("ifa")
	})
}

func TestStaticNeighboursStayStatic(t *testing.T) {
	withRig(t, func(r *rig) {
		r.here.IP("neigh replace fe80::2 dev ifa lladdr 02:00:00:00:00:01 nud permanent")
		r.reach(chain(g1, linkA, linkB))
		nettest.Check(t, r.Flush())
		if got := r.here.Show("-6 neigh"); !strings.Contains(got, "PERMANENT") || strings.Contains(got, "extern_learn") {
			t.Errorf("neighbours after a flush:\n%s", got)
		}
	})
}

func TestNeighborDownDoesNotWaitForTheTable(t *testing.T) {
	withRig(t, func(r *rig) {
		r.reach(chain(g1, linkA, linkB))
		r.mu.Lock()
		r.NeighborDown(via(linkA).Neighbor)
		r.expectLink(linkB)
		r.mu.Unlock()

		r.setGroups(chain(g1, linkA, linkC))
		r.expectLink(linkC)
		r.NeighborUp(via(linkA).Neighbor)
		r.awaitLink("ifa")

		r.NeighborDown(via(linkA).Neighbor)
		r.setGroups(chain(g1, linkB))
		r.setGroups(chain(g1, linkA, linkB))
		r.expectLink(linkA)
	})
}

func TestConnectedSocketsFollowAFailover(t *testing.T) {
	withRig(t, func(r *rig) {
		r.reach(chain(g1, linkA, linkB))
		for _, to := range far {
			r.awaitLink("ifa")
			conn := r.dial(r.here, to)
			r.NeighborDown(via(linkA).Neighbor)
			nettest.Eventually(t, "the socket uses the backup", func() bool {
				_, err := conn.Write([]byte("probe"))
				return err == nil && r.receive().link == linkB
			})
			r.NeighborUp(via(linkA).Neighbor)
		}
	})
}

func TestRepointingLosesNoPacket(t *testing.T) {
	withRig(t, func(r *rig) {
		r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g1, linkA)}, Routes: hosts(g1, 100_000)})
		r.expectNoLoss(far[0], func() {
			for i := range uint32(60) {
				r.setGroups(chain(g1, linkA+i%3))
			}
			r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g2, linkB)}, Routes: hosts(g2, 100_000), Unused: []forwarding.GroupID{g1}})
		})
		if got := r.Stats(); got != (Stats{Routes: 100_000, Groups: 1}) {
			t.Errorf("stats %+v", got)
		}
	})
}

func TestAChangeIsOneReplacement(t *testing.T) {
	withRig(t, func(r *rig) {
		r.reach(chain(g1, linkA))
		listener := nettest.Open(r.here, func() (*nl.Listener, error) {
			return nl.Listen(nil, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
		})
		r.reach(chain(g2, linkB))
		for seen := 0; seen < len(farNets); {
			nettest.Check(t, listener.Receive(func(m nl.Message) {
				if route, _ := nl.ParseRoute(m.Body); route.Protocol != Protocol {
					return
				}
				if seen++; m.Kind != unix.RTM_NEWROUTE || m.Flags&unix.NLM_F_REPLACE == 0 {
					t.Errorf("message %d with flags %#x is no replacement", m.Kind, m.Flags)
				}
			}))
		}
	})
}

func TestTheLastChangeToARouteWins(t *testing.T) {
	withRig(t, func(r *rig) {
		r.apply(forwarding.Changes{
			Groups: []forwarding.Group{chain(g1, linkA), chain(g2, linkB, linkB)},
			Routes: slices.Concat(routes(g1, 0, farNets...), routes(forwarding.None, 0, farNets...), routes(g2, 0, farNets...)),
		})
		r.expectLink(linkB)
		r.apply(forwarding.Changes{Routes: routes(forwarding.None, 0, farNets...), Unused: []forwarding.GroupID{g1, g2}})
		if left := r.kernel(); left != "" || r.Stats() != (Stats{}) {
			t.Errorf("left behind: %+v\n%s", r.Stats(), left)
		}
		if err := r.Status(0, netip.MustParsePrefix(farNets[0])); !errors.Is(err, ErrUnknownRoute) {
			t.Errorf("status of a removed route: %v", err)
		}
	})
}

func TestBadChangesAreRefusedWhole(t *testing.T) {
	withRig(t, func(r *rig) {
		good := routes(forwarding.Discard, 0, farNets...)
		for _, bad := range []forwarding.Changes{
			{Routes: good, Planes: []forwarding.PlaneID{64}},
			{Routes: good, Groups: []forwarding.Group{chain(forwarding.Throw, linkA)}},
			{Routes: good, Groups: []forwarding.Group{chain(g1, 1, 2, 3, 4, 5, 6, 7)}},
			{Routes: append(good, forwarding.Route{Group: forwarding.Discard})},
		} {
			if err := r.Apply(bad); err == nil || r.kernel() != "" {
				t.Errorf("%+v: error %v, kernel %q", bad, err, r.kernel())
			}
		}
	})
}
