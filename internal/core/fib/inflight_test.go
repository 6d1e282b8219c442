package fib

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
)

// floodThrough sends IPv6 packets back to back, so that one is nearly always
// inside the kernel, while another thread repeats a change. All must arrive.
func (r *rig) floodThrough(change func(round uint32) error) {
	const rounds, burst, mostBursts = 300, 100, 20_000
	conn := nettest.Open(r.here, func() (*net.UDPConn, error) { return net.ListenUDP("udp", nil) })
	done := make(chan error, 1)
	go func() {
		var err error
		for round := uint32(0); round < rounds && err == nil; round++ {
			err = change(round)
		}
		done <- err
	}()
	for bursts := 0; len(done) == 0 && bursts < mostBursts; bursts++ {
		for range burst {
			_, err := conn.WriteToUDPAddrPort([]byte("probe"), netip.AddrPortFrom(far[1], probePort))
			nettest.Check(r, err)
		}
		for range burst {
			r.receive()
		}
	}
	nettest.Check(r, <-done)
}

func TestChangingAGroupSparesIPv6PacketsInFlight(t *testing.T) {
	for name, changed := range map[string]forwarding.GroupID{"their own": g1, "one with the same hops": g2} {
		t.Run(name, func(t *testing.T) {
			withRig(t, func(r *rig) {
				r.reach(chain(g1, linkA, linkB))
				r.apply(forwarding.Changes{Groups: []forwarding.Group{chain(g2, linkA, linkB)}, Routes: hosts(g2, 3)})
				r.expectLink(linkA)
				r.floodThrough(func(round uint32) error {
					return r.Apply(forwarding.Changes{Groups: []forwarding.Group{chain(changed, linkA+round%2, linkB-round%2)}})
				})
			})
		})
	}
}

func TestUsedSparesIPv6PacketsInFlight(t *testing.T) {
	withRig(t, func(r *rig) {
		g := chain(g1, linkA)
		g.ThenMiss = true
		r.reach(g)
		r.expectLink(linkA)
		r.floodThrough(func(uint32) error {
			_, err := r.Used()
			return err
		})
	})
}

func TestOnlyAGroupWithFewRoutesMovesThem(t *testing.T) {
	withRig(t, func(r *rig) {
		// moves changes the group's hop, and reports whether its routes name another object.
		moves := func(link uint32, device string) bool {
			before := r.here.Show("route show " + farNets[0])
			r.setGroups(chain(g1, link))
			r.awaitLink(device)
			if groups := strings.Count(r.kernel(), "resilient"); groups != 1 {
				t.Errorf("the kernel has %d groups", groups)
			}
			return r.here.Show("route show "+farNets[0]) != before
		}
		r.reach(chain(g1, linkA))
		extra := hosts(g1, fewRoutes-len(farNets)+1)
		r.apply(forwarding.Changes{Routes: extra})
		if moves(linkB, "ifb") {
			t.Error("a large group's routes were written again")
		}
		extra[0].Group = forwarding.None
		r.apply(forwarding.Changes{Routes: extra[:1]})
		if !moves(linkC, "ifc") {
			t.Error("a group that had shrunk was replaced in place")
		}
		r.awaitKernel("nhid", fewRoutes)
	})
}
