//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

const firstSession = "/bfd/interfaces/interface[id=eth0]/peers/peer/state/"

// networks returns consecutive IPv4 /24s.
func networks(count int) []netip.Prefix {
	prefixes := make([]netip.Prefix, count)
	for i := range prefixes {
		prefixes[i] = netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(20 + i>>16), byte(i >> 8), byte(i), 0}), 24)
	}
	return prefixes
}

func TestRouterLeaksNothingAsAnInterfaceIsRecreated(t *testing.T) {
	t.Parallel()
	cycles := 20
	if testenv.Thorough() {
		cycles = 1000
	}
	lab := labtest.Start(t, "line:2", labtest.Options{Flags: []string{"--bfd", "100ms"}})
	node := lab.Node("1")
	descriptors := func() int {
		lab.AwaitAllPairs()
		node.AwaitLeaf(firstSession+"session-state", "UP")
		open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", node.Daemon().Pid))
		labtest.Check(t, err)
		return len(open)
	}
	before := descriptors()
	for range cycles {
		labtest.Check(t, lab.Replug(lab.Link("1", "2")))
		lab.AwaitAllPairs()
	}
	labtest.Eventually(t, "no more descriptors than before", func() error {
		if after := descriptors(); after > before {
			return fmt.Errorf("%d became %d", before, after)
		}
		return nil
	})
}

func TestRouterAwaitsALinkLocalAddress(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{})
	node := lab.Node("1")
	node.Run("ip", "link", "set", "eth0", "addrgenmode", "none")
	node.Run("ip", "-6", "address", "flush", "dev", "eth0")
	lab.Start()
	node.AwaitLeaf("/interfaces/interface[name=eth0]/state/routing-status", "awaiting-address")
	labtest.Check(t, node.AddAddress("eth0", netip.MustParsePrefix("fe80::7/64")))
	lab.AwaitAllPairs()
}

func TestRouterFollowsAnMTUThatShrinks(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{})
	lab.AwaitAllPairs()
	labtest.Check(t, lab.SetMTU(lab.Link("1", "2"), 1280))
	sender := lab.Node("2")
	sender.AwaitLeaf("/interfaces/interface[name=eth0]/state/mtu", "1280")
	const dropped = "/routing/state/counters/control-packets-dropped"
	before, capture := sender.Get(dropped), lab.Capture("1", "2")
	// The second record is short, and would share a packet of the old size with the first.
	prefixes := networks(230)
	sender.Set("/routing/config/prefixes", prefixes)
	for _, prefix := range prefixes {
		awaitEgress(t, lab.Node("1"), prefix.Addr().String(), "eth0")
	}
	const fragmentHeader = 44
	for _, frame := range capture.Stop() {
		if packet, _ := frame.IP(); packet.Protocol == fragmentHeader {
			t.Fatal("a control packet was fragmented")
		}
	}
	if after := sender.Get(dropped); after != before {
		t.Errorf("the count of packets that the kernel refused went from %s to %s", before, after)
	}
}

func TestRouterKeepsBFDUpWhileItLoadsAndServesATable(t *testing.T) {
	t.Parallel()
	prefixes := networks(10_000)
	if testenv.Thorough() {
		prefixes = networks(200_000)
	}
	lab := labtest.Start(t, "line:2", labtest.Options{Flags: []string{"--bfd", "100ms"}})
	receiver := lab.Node("1")
	for _, node := range lab.Routers() {
		node.AwaitLeaf(firstSession+"session-state", "UP")
	}
	lab.Node("2").Set("/routing/config/prefixes", prefixes)
	labtest.Await(t, "the whole table", func() bool {
		return int(receiver.Read("/routing/state/counters").Uint("prefixes")) > len(prefixes)
	})
	if routes := receiver.Read("/").All("routing/routes/route"); len(routes) < len(prefixes) {
		t.Errorf("read %d routes", len(routes))
	}
	for _, node := range lab.Routers() {
		if failures := node.Get(firstSession + "failure-transitions"); failures != "0" {
			t.Errorf("BFD failed %s times on node %s", failures, node.Name)
		}
	}
}

func TestRouterResolvesAGatewayThroughAnotherOwnersRoute(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{})
	node, beyond := lab.Node("1"), "198.51.100.1"
	const action = "/routing/routes/route[prefix=198.51.100.0/24]/state/action"
	node.Set(staticNextHop("198.51.100.0/24", "far")+"/config", map[string]any{"next-hop": "203.0.113.1"})
	node.AwaitLeaf(action, "unreachable")
	node.Run("ip", "address", "add", "192.0.2.1/24", "dev", "eth0")
	node.Run("ip", "route", "add", "203.0.113.0/24", "via", "192.0.2.2")
	awaitEgress(t, node, beyond, "eth0")
	// The kernel drops the other owner's route with the address, and does not say so.
	node.Run("ip", "address", "delete", "192.0.2.1/24", "dev", "eth0")
	node.AwaitLeaf(action, "unreachable")
	awaitEgress(t, node, beyond, "")
}

func TestRouterSweepsThePlanesOfAPredecessorThatLeftNoRoute(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Protocol: "ptdn"})
	node := lab.Node("1")
	node.StartDaemon()
	node.Run("ip", "route", "add", "192.0.2.0/24", "dev", "eth0")
	hasRules := func() bool { return strings.Contains(node.Run("ip", "rule"), "proto 87") }
	labtest.Await(t, "the planes", hasRules)
	node.KillDaemon()
	node.Args = append(node.Args, "--protocol", "dsdv")
	node.StartDaemon()
	labtest.Await(t, "the sweep", func() bool { return !hasRules() })
	awaitEgress(t, node, "192.0.2.1", "eth0")
}
