//go:build linux

package e2e

import (
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

func TestFourDomainsAgreeOnTheirLinksAndCarryTransit(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "../examples/labs/four-domains.yaml", labtest.Options{})
	a, b, d, e := lab.Node("a"), lab.Node("b"), lab.Node("d"), lab.Node("e")
	lab.AwaitAllPairs()

	// Only a gives its link a priority, and all four borders use that link.
	awaitSession(e, "fd00:2::1", "ESTABLISHED")
	awaitEgress(t, a, "10.255.2.2", "down0")
	awaitEgress(t, b, "10.255.2.2", "eth0")
	awaitEgress(t, d, "10.255.1.2", "up0")
	awaitEgress(t, e, "10.255.1.2", "eth0")

	// d restarts with three neighbours, each of which must keep the others' routes.
	probes := []*labtest.Probe{
		lab.Probe("g", "m", labtest.ProbeOptions{Interval: probeGap}), lab.Probe("m", "g", labtest.ProbeOptions{Interval: probeGap}),
	}
	d.AwaitPlugin("bgp", d.SignalPlugin("bgp", syscall.SIGKILL))
	probes[0].Await(200)
	for _, probe := range probes {
		if result := probe.Stop(); result.Lost > 0 {
			t.Errorf("transit while the plugin restarted: %v", result)
		}
	}

	lab.Cut("a", "d", labtest.Silent)
	awaitEgress(t, b, "10.255.2.2", "down0")
	awaitEgress(t, e, "10.255.1.2", "up0")
	lab.AwaitReach("g", "a")
}

func TestAMeshReachesABackboneByAnAggregateAndADefault(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "../examples/labs/mesh-backbone.yaml", labtest.Options{})
	lab.AwaitAllPairs()
	radio, backbone := lab.Node("scout").Weft("show", "routes"), lab.Node("centre").Weft("show", "routes")
	mustHold(t, radio, "0.0.0.0/0")
	mustHold(t, backbone, "10.255.1.0/24")
	if strings.Contains(radio, "192.0.2.0/24") || strings.Contains(backbone, "10.255.1.1/32") {
		t.Errorf("details crossed the border:\n%s\n%s", radio, backbone)
	}
	if got := lab.Node("vehicle").Get("/routing/routes/route[prefix=10.255.1.0/24]/state/action"); got != "discard" {
		t.Errorf("the gaps of the aggregate are left to %q", got)
	}
}

// twoBorders has upstreams x and y, which both reach the host and each have a prefix of their own.
const twoBorders = `
flags: --bfd 100ms
nodes:
  inner: {id: 1}
  east: {id: 2, flags: "--bgp-as 65002 --bgp-peer 100.64.1.1,as=65001,import=all,export=all,priority=200"}
  west: {id: 3, flags: "--bgp-as 65002 --bgp-peer 100.64.2.1,as=65003,import=all,export=all"}
  x: {host: true}
  y: {host: true}
links:
  - [inner, east]
  - [inner, west]
  - {from: x, to: east, addresses: [100.64.1.1/24, 100.64.1.2/24]}
  - {from: y, to: west, addresses: [100.64.2.1/24, 100.64.2.2/24]}
`

func TestTwoBordersLeakNothingAndOutliveTheLossOfOne(t *testing.T) {
	t.Parallel()
	const shared, onlyX, onlyY = "203.0.113.1", "198.51.100.0/25", "198.51.100.128/25"
	lab := labtest.Start(t, twoBorders, labtest.Options{Protocol: "ptdn"})
	inner := lab.Node("inner")
	upstream := func(name, id, as, own, border string) func(string) bool {
		node := lab.Node(name)
		labtest.Check(t, node.AddAddress("lo", netip.MustParsePrefix(shared+"/32")))
		bird := birdRouter(t, node, id, `
			protocol static { ipv4; route 203.0.113.0/24 blackhole; route `+own+` blackhole; }
			protocol bgp from weft { local as `+as+`; neighbor `+border+` as 65002; }`)
		return func(prefix string) bool { return birdHas(bird, prefix) }
	}
	xHas, yHas := upstream("x", "100.64.1.1", "65001", onlyX, "100.64.1.2"), upstream("y", "100.64.2.1", "65003", onlyY, "100.64.2.2")
	awaitEgress(t, lab.Node("east"), "198.51.100.129", "eth0")
	awaitEgress(t, lab.Node("west"), "198.51.100.1", "eth0")
	awaitEgress(t, inner, shared, "eth0")
	awaitPing(t, inner, shared)

	// A leak would have gone out ahead of a prefix that the domain gains now.
	inner.Set("/routing/config/prefixes", []string{"172.16.0.0/24"})
	labtest.Await(t, "the new prefix", func() bool { return xHas("172.16.0.0/24") && yHas("172.16.0.0/24") })
	if xHas(onlyY) || yHas(onlyX) || xHas("203.0.113.0/24") || yHas("203.0.113.0/24") {
		t.Error("an upstream's prefix was exported as the domain's own")
	}

	lab.Node("east").KillDaemon()
	lab.Cut("east", "inner", labtest.Silent)
	lab.Cut("east", "x", labtest.Silent)
	awaitEgress(t, inner, shared, "eth1")
	awaitPing(t, inner, shared)
	awaitEgress(t, inner, "198.51.100.1", "")
}
