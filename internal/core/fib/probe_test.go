package fib

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/link"
)

func TestProbesPassAndLeaveNoTrace(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		here.Sysctl("ipv4/ip_forward", "0")
		for _, probe := range append(link.Probes(), Probes()...) {
			if err := probe.Run(); err != nil {
				t.Errorf("%s: %v", probe.Name, err)
			}
		}
		forwarding, err := os.ReadFile("/proc/sys/net/ipv4/ip_forward")
		if nexthops := here.Show("nexthop"); err != nil || string(forwarding) != "0\n" || nexthops != "" {
			t.Errorf("forwarding %q (%v), nexthops %q", forwarding, err, nexthops)
		}
	})
}

func TestMissingPrivilegesAreNamed(t *testing.T) {
	withRig(t, func(r *rig) {
		const nobody = 65534
		nettest.Check(t, syscall.Setresuid(-1, nobody, -1))
		defer func() { nettest.Check(t, syscall.Setresuid(-1, 0, -1)) }()
		r.reach(chain(g1, linkA))
		_, trapErr := r.trap.Index()
		for want, errs := range map[string][]error{
			"CAP_NET_ADMIN": {
				r.reported(farNets[0])[0],
				r.Apply(forwarding.Changes{Planes: []forwarding.PlaneID{red}}),
				r.SetMarks([]Mark{{Plane: red}}),
				link.AddLoopback(own...),
				new(link.Sysctls).Link(link.Interface{Index: linkA, Name: "ifa"}),
			},
			"CAP_BPF":       {r.hops.canRemark(red)},
			"CAP_SYS_ADMIN": {Probes()[0].Run()},
			link.TrapName:   {trapErr},
		} {
			for i, err := range errs {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("case %d: %v does not name %s", i, err, want)
				}
			}
		}
	})
}
