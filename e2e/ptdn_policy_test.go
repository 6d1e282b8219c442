//go:build linux

package e2e

import (
	"fmt"
	"maps"
	"net/netip"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
)

// squareWithHost is a ring of four, with host a behind node 1.
const squareWithHost = `version: 1
nodes:
  "1": {prefixes: [192.0.2.0/24, "2001:db8:a::/64"]}
  "2": {}
  "3": {}
  "4": {}
  a: {host: true, gateways: [192.0.2.1, "2001:db8:a::1"]}
links:
  - {from: "1", to: "2"}
  - {from: "2", to: "3"}
  - {from: "3", to: "4"}
  - {from: "4", to: "1"}
  - {from: "1", to: a, interfaces: [lan0, eth0], addresses: [[192.0.2.1/24, "2001:db8:a::1/64"], [192.0.2.2/24, "2001:db8:a::2/64"]]}
`

func awaitCrossings(t *testing.T, lab *labtest.Lab, from, to string, options labtest.ProbeOptions, want map[string]uint8) {
	t.Helper()
	labtest.Eventually(t, fmt.Sprintf("traffic from %s on the links %v", from, want), func() error {
		if got := crossings(lab, from, to, options); !maps.Equal(got, want) {
			return fmt.Errorf("it crosses %v", got)
		}
		return nil
	})
}

func TestPTDNInterfacesAndPrefixesMarkTheirTraffic(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, squareWithHost)
	edge := lab.Node("1")
	working := crossings(lab, "1", "3", labtest.ProbeOptions{DSCP: workingDSCP})
	protection := crossings(lab, "1", "3", labtest.ProbeOptions{DSCP: protectionDSCP})
	working["1-a"], protection["1-a"] = 0, 0

	const marking = "/routing/markings/marking[name=lan]"
	edge.Set(marking+"/config", map[string]any{"interface": "lan*", "plane": "working"})
	awaitCrossings(t, lab, "a", "3", labtest.ProbeOptions{}, working)
	awaitCrossings(t, lab, "a", "3", labtest.ProbeOptions{IPv6: true}, working)

	edge.Delete(marking)
	edge.Set(marking+"/config", map[string]any{"source-prefix": "192.0.2.0/24", "plane": "protection"})
	awaitCrossings(t, lab, "a", "3", labtest.ProbeOptions{}, protection)
	if unmarked := crossings(lab, "a", "3", labtest.ProbeOptions{IPv6: true}); len(unmarked) != 3 || unmarked["1-2"]+unmarked["1-4"] != 0 {
		t.Errorf("traffic from another prefix crosses %v", unmarked)
	}
}

// threeExits is a domain of two routers, with three foreign neighbours at node 1.
const threeExits = `version: 1
nodes:
  "1": {}
  "2": {}
  x: {host: true}
  y: {host: true}
  z: {host: true}
links:
  - {from: "1", to: "2"}
  - {from: "1", to: x, interfaces: [lan0, eth0], addresses: [192.0.2.1/30, 192.0.2.2/30]}
  - {from: "1", to: y, interfaces: [lan1, eth0], addresses: [192.0.2.5/30, 192.0.2.6/30]}
  - {from: "1", to: z, interfaces: [lan2, eth0], addresses: [192.0.2.9/30, 192.0.2.10/30]}
`

func staticNextHop(prefix, index string) string {
	return "/network-instances/network-instance[name=default]/protocols/protocol[identifier=STATIC][name=static]" +
		"/static-routes/static[prefix=" + prefix + "]/next-hops/next-hop[index=" + index + "]"
}

func TestPTDNStaticRoutesPerModeThenLongestMatchThenDefault(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, threeExits)
	router := lab.Node("1")
	router.Set(staticNextHop("198.51.100.0/24", "any")+"/config", map[string]any{"next-hop": "192.0.2.2"})
	router.Set(staticNextHop("198.51.100.0/24", "dual")+"/config", map[string]any{"next-hop": "192.0.2.6", "plane": "working"})
	router.Set(staticNextHop("0.0.0.0/0", "any")+"/config", map[string]any{"next-hop": "192.0.2.10"})
	for _, test := range []struct {
		addr string
		dscp uint8
		exit string
	}{
		{"198.51.100.1", workingDSCP, "y"},
		{"198.51.100.2", protectionDSCP, "x"},
		{"198.51.100.3", 0, "x"},
		{"203.0.113.1", workingDSCP, "z"},
	} {
		addr := netip.MustParseAddr(test.addr)
		labtest.Check(t, lab.Node(test.exit).AddAddress("lo", netip.PrefixFrom(addr, 32)))
		awaitCrossings(t, lab, "1", test.exit, labtest.ProbeOptions{Addr: addr, DSCP: test.dscp}, map[string]uint8{"1-" + test.exit: test.dscp})
	}
}

const birdWithBFD = `router id 192.0.2.2;
protocol device {}
protocol bfd {
	interface "eth0" { interval 100 ms; multiplier 30; };
	neighbor 192.0.2.1 dev "eth0";
}
`

func TestBFDComesUpAgainstBIRDAndBringsInTheBackup(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, threeExits)
	router := lab.Node("1")
	bird := peers.Start(t, lab.Node("x"), peers.BIRD(birdWithBFD))

	router.Set("/bfd/interfaces/interface[id=lan0]/config", map[string]any{
		"enabled": true, "desired-minimum-tx-interval": 100_000, "required-minimum-receive": 100_000, "detection-multiplier": 30,
	})
	router.Set(staticNextHop("198.51.100.0/24", "bird"), map[string]any{
		"config":     map[string]any{"next-hop": "192.0.2.2"},
		"enable-bfd": map[string]any{"config": map[string]any{"enabled": true}},
	})
	router.Set(staticNextHop("198.51.100.0/24", "spare")+"/config", map[string]any{"next-hop": "192.0.2.6", "metric": 10})
	awaitSession := func(state, egress string) {
		t.Helper()
		labtest.Await(t, "a session that is "+state+" and traffic on "+egress, func() bool {
			return router.Read("/bfd/interfaces/interface[id=lan0]").Text("peers/peer/state/session-state") == state &&
				router.Egress(netip.MustParseAddr("198.51.100.1")) == egress
		})
	}
	awaitSession("UP", "lan0")
	bird.AwaitAnswer("show bfd sessions", " Up ")
	lab.Cut("1", "x", labtest.Silent)
	awaitSession("DOWN", "lan1")
	lab.Mend("1", "x")
	awaitSession("UP", "lan0")
}
