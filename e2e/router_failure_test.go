//go:build linux

package e2e

import (
	"net"
	"net/netip"
	"slices"
	"syscall"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
)

// awaitVia waits until a node sends to another by way of a neighbour.
func awaitVia(t *testing.T, lab *labtest.Lab, from, to, neighbor string) {
	t.Helper()
	labtest.Await(t, "node "+from+" to reach "+to+" by "+neighbor, func() bool {
		node, port := lab.Node(from), lab.Port(from, neighbor).Name
		return node.Egress(lab.Node(to).IPv4()) == port && node.Egress(lab.Node(to).IPv6()) == port
	})
}

func TestRouterRecoversFromCuts(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		how   netlab.Cut
		flags []string
	}{
		"carrier":         {labtest.Carrier, nil},
		"silent":          {labtest.Silent, nil},
		"silent with BFD": {labtest.Silent, []string{"--bfd", "100ms"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			lab := labtest.Start(t, "ring:4", labtest.Options{Flags: c.flags})
			lab.AwaitAllPairs()
			awaitVia(t, lab, "1", "2", "2")
			if c.flags != nil {
				lab.Node("1").AwaitLeaf("/bfd/interfaces/interface[id=eth0]/peers/peer/state/session-state", "UP")
			}
			probe := lab.Probe("1", "2", labtest.ProbeOptions{})
			probe.Await(20)
			lab.Cut("1", "2", c.how)
			probe.Await(20)
			t.Log(probe.Stop())
			lab.AwaitAllPairs()
			awaitVia(t, lab, "1", "2", "4")
			lab.Mend("1", "2")
			awaitVia(t, lab, "1", "2", "2")
			lab.AwaitAllPairs()
		})
	}
}

// withoutLoss does something to the middle of a line, under traffic both ways.
func withoutLoss(t *testing.T, disturb func(middle *labtest.Node)) {
	t.Parallel()
	lab := labtest.Start(t, "line:3", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	lab.Node("2").AwaitPlugin("dsdv", 0)
	probes := []*labtest.Probe{lab.Probe("1", "3", labtest.ProbeOptions{}), lab.Probe("3", "1", labtest.ProbeOptions{IPv6: true})}
	probes[0].Await(50)
	disturb(lab.Node("2"))
	probes[0].Await(500)
	for _, probe := range probes {
		if result := probe.Stop(); result.Lost > 0 {
			t.Error(result)
		}
	}
}

func TestRouterLosesNothingWhenItsPluginIsKilled(t *testing.T) {
	withoutLoss(t, func(node *labtest.Node) {
		node.AwaitPlugin("dsdv", node.SignalPlugin("dsdv", syscall.SIGKILL))
		node.AwaitLeaf("/routing/plugins/plugin[name=dsdv]/state/restarts", "1")
	})
}

func TestRouterLosesNothingWhenItsPluginIsFrozen(t *testing.T) {
	withoutLoss(t, func(node *labtest.Node) {
		frozen := node.SignalPlugin("dsdv", syscall.SIGSTOP)
		node.AwaitPlugin("dsdv", frozen)
		labtest.Await(t, "the frozen process to go", func() bool { return !slices.Contains(node.Processes(), frozen) })
	})
}

func TestRouterLosesNothingWhenItsDaemonIsKilled(t *testing.T) {
	withoutLoss(t, func(node *labtest.Node) {
		node.KillDaemon()
		labtest.Await(t, "the plugin to follow its daemon", func() bool { return len(node.Processes()) == 0 })
		node.StartDaemon()
		node.AwaitPlugin("dsdv", 0)
	})
}

func hostRoute(addr netip.Addr) *net.IPNet {
	return &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(addr.BitLen(), addr.BitLen())}
}

func TestRouterRestoresItsRoutesAndLeavesOthersAlone(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{})
	lab.AwaitAllPairs()
	node, peer := lab.Node("1"), lab.Node("2")
	foreign := netip.MustParseAddr("192.0.2.9")
	link, err := node.Netlink().LinkByName("eth0")
	labtest.Check(t, err)
	labtest.Check(t, node.Netlink().RouteAdd(&netlink.Route{Dst: hostRoute(foreign), LinkIndex: link.Attrs().Index}))

	for _, addr := range []netip.Addr{peer.IPv4(), peer.IPv6()} {
		// The kernel refuses to delete a route that it does not have.
		labtest.Check(t, node.Netlink().RouteDel(&netlink.Route{Dst: hostRoute(addr), Scope: netlink.SCOPE_NOWHERE}))
	}
	awaitVia(t, lab, "1", "2", "2")
	lab.AwaitAllPairs()

	node.SignalDaemon(syscall.SIGINT)
	labtest.Check(t, node.Daemon().Wait())
	if node.Egress(peer.IPv4()) != "" || node.Egress(foreign) != "eth0" {
		t.Errorf("after SIGINT its own route leads to %q, and the other's to %q", node.Egress(peer.IPv4()), node.Egress(foreign))
	}
}

func TestRouterFollowsARenamedAndARecreatedInterface(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{})
	lab.AwaitAllPairs()
	node, port := lab.Node("1"), lab.Port("1", "2")

	labtest.Check(t, lab.Replug(lab.Link("1", "2")))
	lab.AwaitAllPairs()

	lab.Cut("1", "2", labtest.Carrier)
	link, err := node.Netlink().LinkByName(port.Name)
	labtest.Check(t, err)
	port.Name = "eth7"
	labtest.Check(t, node.Netlink().LinkSetName(link, port.Name))
	lab.Mend("1", "2")
	lab.AwaitAllPairs()
	node.AwaitLeaf("/routing/routes/route[prefix=10.255.0.2/32]/next-hops/next-hop[index=0]/state/interface", "eth7")
	node.AwaitLeaf("/interfaces/interface[name=eth0]/state/ifindex", "")
}
