package fib

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/link"
)

const (
	red, blue       = 43, 3
	redTOS, blueTOS = red << 2, blue << 2
	ecn             = 2 // An ECN mark, which must survive.
)

var (
	defaults  = []string{"0.0.0.0/0", "::/0"}
	widerNets = []string{"198.18.0.0/15", "2001:db8::/32"}
)

func (r *rig) threePlanes() {
	r.apply(forwarding.Changes{
		Planes: []forwarding.PlaneID{red, blue},
		Groups: []forwarding.Group{chain(g1, linkA), chain(g2, linkB), chain(g3, linkC)},
		Routes: slices.Concat(routes(g1, 0, farNets...), routes(g2, red, farNets...), routes(g3, blue, farNets...)),
	})
}

func TestOrderOfLookup(t *testing.T) {
	withRig(t, func(r *rig) {
		host := r.host()
		r.threePlanes()
		r.expect(host, blueTOS, linkC, blueTOS)
		r.expect(host, (blue+8)<<2, linkA, (blue+8)<<2)
		for _, step := range []struct {
			routes []forwarding.Route
			link   uint32
		}{
			{routes(g2, red, widerNets...), linkB},
			{routes(forwarding.Throw, red, farNets...), linkA},
			{routes(forwarding.None, red, farNets...), linkB}, // The plane's shorter match wins.
			{routes(forwarding.None, red, widerNets...), linkA},
			{routes(g3, red, defaults...), linkA},
			{append(routes(forwarding.None, 0, farNets...), routes(g1, 0, defaults...)...), linkC},
			{routes(forwarding.None, red, defaults...), linkA},
		} {
			r.apply(forwarding.Changes{Routes: step.routes})
			r.expect(r.here, redTOS|ecn, step.link, redTOS|ecn)
			r.expect(host, redTOS, step.link, redTOS)
		}
		r.apply(forwarding.Changes{Routes: routes(forwarding.Discard, red, farNets...)})
		for _, to := range far {
			if err := r.send(r.here, to, redTOS); !errors.Is(err, unix.EINVAL) {
				t.Errorf("sending to a discarded %s: %v", to, err)
			}
		}
		r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{}})
		r.expect(r.here, redTOS, linkA, redTOS)
	})
}

func TestADiscardingDefaultRouteLeavesPlanesTheirOwn(t *testing.T) {
	withRig(t, func(r *rig) {
		expectDiscard := func(tos int) {
			t.Helper()
			for _, to := range far {
				if err := r.send(r.here, to, tos); !errors.Is(err, unix.EINVAL) {
					t.Fatalf("sending to %s with TOS %d: %v\n%s", to, tos, err, r.kernel())
				}
			}
		}
		r.here.IP("route add default dev ifc metric 5000\nroute add ::/0 dev ifc metric 5000")
		r.apply(forwarding.Changes{Routes: routes(forwarding.Discard, 0, defaults...)})
		r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{red, blue}, Groups: []forwarding.Group{chain(g2, linkB)}, Routes: routes(g2, red, defaults...)})
		r.expect(r.here, redTOS, linkB, redTOS)
		expectDiscard(0)
		expectDiscard(blueTOS)

		r.here.IP("rule del priority 38700")
		r.awaitKernel("blackhole", 2)
		r.apply(forwarding.Changes{Routes: routes(g2, 0, defaults...)})
		r.awaitKernel("blackhole", 0)
		r.apply(forwarding.Changes{Routes: routes(forwarding.Discard, 0, defaults...)})
		expectDiscard(0)
		r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{}})
		expectDiscard(redTOS)
		r.awaitKernel("blackhole default", 2)
		r.awaitKernel("from all", 0)
	})
}

func TestOlderKernelsSelectByTOS(t *testing.T) {
	withRig(t, func(r *rig) {
		r.mu.Lock()
		r.rules.probed, r.rules.noDSCP = true, unix.EOPNOTSUPP
		r.mu.Unlock()
		r.reach(chain(g1, linkA))
		r.apply(forwarding.Changes{Planes: []forwarding.PlaneID{blue}, Groups: []forwarding.Group{chain(g2, linkB)}, Routes: routes(g2, blue, farNets...)})
		r.expect(r.here, blueTOS, linkB, blueTOS)
		err := r.Apply(forwarding.Changes{Planes: []forwarding.PlaneID{red}})
		if err == nil || !strings.Contains(err.Error(), "Linux 6.12") {
			t.Errorf("a high DSCP: %v", err)
		}
	})
}

func TestABackupRemarks(t *testing.T) {
	withRig(t, func(r *rig) {
		host := r.host()
		backup := via(linkB)
		backup.Remark, backup.Plane = true, red
		r.reach(forwarding.Group{ID: g1, Hops: []forwarding.Hop{via(linkA), backup}})
		r.expect(host, blueTOS|ecn, linkA, blueTOS|ecn)
		r.NeighborDown(via(linkA).Neighbor)
		r.expect(host, 20<<2|ecn, linkB, redTOS|ecn)
		r.expect(r.here, 0, linkB, redTOS)
	})
}

func TestWithoutBPFRemarkingBackupsAreLeftOut(t *testing.T) {
	withRig(t, func(r *rig) {
		r.hops.remarkers[red] = remarker{err: unix.EPERM}
		g := chain(g1, linkA, linkB, linkC)
		for i := range 2 {
			g.Hops[i].Remark, g.Hops[i].Plane = true, red
		}
		r.reach(g)
		r.expectLink(linkA)
		r.NeighborDown(via(linkA).Neighbor)
		r.expectLink(linkC)
		if got := r.Missing(); !slices.Equal(got, []error{unix.EPERM}) {
			t.Errorf("missing: %v", got)
		}
	})
}

func TestMarks(t *testing.T) {
	withRig(t, func(r *rig) {
		host := r.host()
		r.threePlanes()
		nettest.Check(t, r.SetMarks([]Mark{{Interface: "lan", Plane: red}}))
		r.expect(host, 20<<2|ecn, linkB, redTOS|ecn)
		r.expect(host, blueTOS, linkC, blueTOS)
		r.expect(host, 48<<2, linkA, 48<<2)
		r.expectLink(linkA)

		var marks []Mark
		for i, source := range []string{"192.0.2.0/24", "fd00::/64"} {
			marks = append(marks,
				Mark{Source: netip.MustParsePrefix(source), Plane: blue},
				Mark{Destination: netip.MustParsePrefix(farNets[i]), Plane: red})
		}
		nettest.Check(t, r.SetMarks(marks))
		r.expect(host, 0, linkC, blueTOS)
		r.expect(r.here, 0, linkB, redTOS)

		if err := r.SetMarks([]Mark{{Source: marks[0].Source, Destination: marks[3].Destination}}); err == nil {
			t.Error("a mark of two families was accepted")
		}
		r.expect(r.here, 0, linkB, redTOS)
		nettest.Check(t, r.SetMarks(nil))
		r.expect(host, 0, linkA, 0)
	})
}

func TestMarksReturnAfterAFirewallReload(t *testing.T) {
	withRig(t, func(r *rig) {
		host := r.host()
		r.threePlanes()
		nettest.Check(t, r.SetMarks([]Mark{{Interface: "lan", Plane: red}}))
		table := &nftables.Table{Name: markTable, Family: nftables.TableFamilyINet}
		for _, damage := range []func(*nftables.Conn){
			(*nftables.Conn).FlushRuleset,
			func(c *nftables.Conn) { c.FlushChain(&nftables.Chain{Table: table, Name: "prerouting"}) },
		} {
			conn := new(nftables.Conn)
			damage(conn)
			nettest.Check(t, conn.Flush())
			nettest.Eventually(t, "traffic is marked again", func() bool {
				nettest.Check(t, r.send(host, far[0], 0))
				return r.receive().tos == redTOS
			})
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		written := r.marks.written
		if nettest.Check(t, r.marks.repair()); !maps.Equal(written, r.marks.written) {
			t.Error("a table that is intact was written again")
		}
	})
}

func TestMissedPacketsAreCaughtAndSentOn(t *testing.T) {
	withRig(t, func(r *rig) {
		host := r.host()
		r.apply(forwarding.Changes{Routes: routes(forwarding.Miss, 0, widerNets...)})
		catch := func() (held []link.Missed) {
			for _, from := range []*nettest.Namespace{r.here, host} {
				for _, to := range far {
					nettest.Check(t, r.send(from, to, 0))
					held = append(held, <-r.missed)
				}
			}
			return held
		}
		held := catch()
		g := chain(g1, linkA)
		g.ThenMiss = true
		r.reach(g)
		for i, missed := range held {
			nettest.Check(t, r.trap.Reinject(missed))
			if got := r.receive(); got.link != linkA || got.source != missed.Source || missed.Destination != far[i%2] {
				t.Errorf("%+v arrived as %+v", missed, got)
			}
		}
		r.NeighborDown(via(linkA).Neighbor)
		catch()

		r.here.IP("link del " + link.TrapName)
		r.awaitKernel("nhid", 4)
		r.awaitLink(link.TrapName)
		catch()

		r.apply(forwarding.Changes{Routes: routes(forwarding.None, 0, slices.Concat(widerNets, farNets)...), Unused: []forwarding.GroupID{g1}})
		if left := r.kernel(); left != "" {
			t.Errorf("with no route left:\n%s", left)
		}
	})
}

func TestUsedSeesEvenConnectedSockets(t *testing.T) {
	withRig(t, func(r *rig) {
		busy, idle := chain(g1, linkA), chain(g2, linkA)
		busy.ThenMiss, idle.ThenMiss = true, true
		r.setGroups(idle)
		r.reach(busy)
		used := func() []forwarding.GroupID {
			groups, err := r.Used()
			nettest.Check(t, err)
			return groups
		}
		for _, to := range far {
			conn := r.dial(r.here, to)
			for range 3 {
				nettest.Eventually(t, "all is idle", func() bool { return len(used()) == 0 })
				_, err := conn.Write([]byte("probe"))
				nettest.Check(t, err)
				if got := used(); !slices.Equal(got, []forwarding.GroupID{g1}) {
					t.Fatalf("to %s: used %v", to, got)
				}
			}
		}
	})
}
