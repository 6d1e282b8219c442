//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/testenv"
)

// abileneWithPrefixes has an IPv4 and an IPv6 network behind each node.
func abileneWithPrefixes(tb testing.TB, flags ...string) *labtest.Lab {
	return withPrefixes(tb, testenv.Data(tb, "zoo", "Abilene.graphml"), labtest.Options{Protocol: "dsdv", Flags: flags})
}

func withPrefixes(tb testing.TB, source string, options labtest.Options) *labtest.Lab {
	shape := labtest.Load(tb, source)
	for i := range shape.Nodes {
		shape.Nodes[i].Prefixes = []netip.Prefix{
			netip.MustParsePrefix(fmt.Sprintf("198.18.%d.0/24", i)), netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/48", i)),
		}
	}
	return labtest.New(tb, shape, options)
}

func TestRouterAbileneNeedsOnlyTheFixedFlags(t *testing.T) {
	t.Parallel()
	lab := abileneWithPrefixes(t)
	for _, node := range lab.Routers() {
		node.Args = []string{
			"--node-id", strconv.Itoa(int(node.ID)), "--protocol", "dsdv", "--interface", "eth*",
			"--prefix", node.Prefixes[0].String(), "--prefix", node.Prefixes[1].String(),
			"--state-dir", node.StateDir(), "--gnmi", node.Target(),
		}
	}
	lab.Start()
	if pairs := len(lab.AllPairs()); pairs != 11*10*4 {
		t.Fatalf("%d pairs would be tried", pairs)
	}
	lab.AwaitAllPairs()
	for _, addr := range lab.Node("Seattle").PrefixAddresses() {
		lab.Transfer("New York", "Seattle", addr, 1<<20)
	}
}

func TestRouterRelaysBetweenHiddenTerminals(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:3,radio", labtest.Options{})
	lab.AwaitAllPairs()
	heard := lab.Capture("1", "2")
	for _, ipv6 := range []bool{false, true} {
		probe := lab.Probe("1", "3", labtest.ProbeOptions{IPv6: ipv6})
		probe.Await(300)
		if result := probe.Stop(); result.Lost+result.Duplicates > 0 {
			t.Errorf("through the relay: %v", result)
		}
	}
	const icmp, redirect, icmp6, redirect6 = 1, 5, 58, 137
	for _, frame := range heard.Stop() {
		if slices.Equal(frame.Data[6:12], lab.Port("3", "2").MAC) {
			t.Fatal("node 1 hears node 3")
		}
		if p, _ := frame.IP(); p.Protocol == icmp && p.Payload[0] == redirect || p.Protocol == icmp6 && p.Payload[0] == redirect6 {
			t.Fatal("the relay sent a redirect")
		}
	}
}

func TestRouterFragmentsNothingAtTheLeastMTU(t *testing.T) {
	t.Parallel()
	line := labtest.Load(t, "line:3")
	line.Links[0].MTU = 1280
	for i := range 400 {
		line.Nodes[2].Prefixes = append(line.Nodes[2].Prefixes, netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/48", i)))
	}
	lab := labtest.New(t, line, labtest.Options{})
	capture := lab.Capture("1", "2")
	lab.Start()
	lab.AwaitAllPairs()
	const fragmentHeader = 44
	largest := 0
	for _, frame := range capture.Stop() {
		if packet, _ := frame.IP(); packet.Protocol == fragmentHeader {
			t.Fatal("a control packet was fragmented")
		}
		largest = max(largest, len(frame.Data))
	}
	if largest < 1000 {
		t.Errorf("the largest frame had %d bytes, so the limit was not put to the test", largest)
	}
}

func TestRouterSettlesAsTheSimulatorDoes(t *testing.T) {
	t.Parallel()
	const weighted = "links: [[a, b, 1], [b, c, 2], [c, d, 4], [a, d, 20], [b, d, 8], [d, e, 16]]\n"
	dsdv, err := catalog.Find("dsdv")
	labtest.Check(t, err)
	network, err := sim.New(labtest.Load(t, weighted), dsdv.Options(sim.Options{}))
	labtest.Check(t, err)
	labtest.Check(t, network.Settle())

	lab := labtest.Start(t, weighted, labtest.Options{Protocol: "dsdv"})
	for _, simulated := range network.Nodes {
		compared := 0
		for path, value := range simulated.State() {
			if strings.HasPrefix(path, "/dsdv/routes/") && slices.Contains([]string{"metric", "hops", "next-hop"}, filepath.Base(path)) {
				lab.Node(simulated.Name).AwaitLeaf(path, fmt.Sprint(value))
				compared++
			}
		}
		if compared < 3*(len(network.Nodes)-1) {
			t.Errorf("node %s: only %d leaves were compared", simulated.Name, compared)
		}
	}
}
