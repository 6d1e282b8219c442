//go:build linux

package e2e

import (
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
	"github.com/weftnos/weft/internal/testenv"
)

// oneBorder has nothing but flags, and the border's --interface matches the link to the peer.
const oneBorder = `
nodes:
  inner: {id: 1, prefixes: [172.16.1.0/24, 2001:db8:a::/48]}
  border:
    id: 2
    flags: >-
      --bgp-as 4200000002 --bgp-peer 192.0.2.1,as=65001,import=all,export=all
      --bgp-peer 2001:db8::1,as=65001,import=all,export=all
  peer: {id: 3, host: true}
  far: {id: 4, host: true, gateways: [203.0.113.1, 2001:db8:f::1]}
links:
  - [inner, border]
  - {from: border, to: peer, interfaces: [eth9, eth0], addresses: [[192.0.2.2/24, 2001:db8::2/64], [192.0.2.1/24, 2001:db8::1/64]]}
  - {from: peer, to: far, addresses: [[203.0.113.1/24, 2001:db8:f::1/64], [203.0.113.2/24, 2001:db8:f::2/64]]}
`

func birdBeyondOneBorder(t *testing.T, node *labtest.Node) *peers.Peer {
	return birdRouter(t, node, "192.0.2.1", `
		protocol direct { ipv4; ipv6; interface "eth1"; }
		protocol bgp four from weft { local as 65001; neighbor 192.0.2.2 as 4200000002; }
		protocol bgp six { local as 65001; neighbor 2001:db8::2 as 4200000002; ipv6 { import all; export all; }; }`)
}

func frrBeyondOneBorder(t *testing.T, node *labtest.Node) *peers.Peer {
	forward(node)
	return peers.Start(t, node, peers.FRR{"bgpd": `
router bgp 65001
 no bgp ebgp-requires-policy
 neighbor 192.0.2.2 remote-as 4200000002
 neighbor 2001:db8::2 remote-as 4200000002
 address-family ipv4 unicast
  network 203.0.113.0/24
 address-family ipv6 unicast
  network 2001:db8:f::/64
  neighbor 2001:db8::2 activate
`})
}

func TestBGPExchangesPrefixesAndRestartsWithoutLoss(t *testing.T) {
	t.Parallel()
	for name, start := range map[string]func(*testing.T, *labtest.Node) *peers.Peer{"bird": birdBeyondOneBorder, "frr": frrBeyondOneBorder} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			lab := labtest.Start(t, oneBorder, labtest.Options{Protocol: "dsdv"})
			border, peer := lab.Node("border"), lab.Node("peer")
			start(t, peer)
			lab.AwaitReach("inner", "far")
			border.AwaitShown("bgp summary", "4200000002", "10.255.0.2", "ESTABLISHED")
			border.AwaitShown("bgp neighbors 192.0.2.1", "65001", "IPV4_UNICAST")
			border.AwaitShown("bgp routes", "203.0.113.0/24", "active", "172.16.1.0/24", "own")

			probes := []*labtest.Probe{
				lab.Probe("inner", "far", labtest.ProbeOptions{Interval: probeGap}),
				lab.Probe("far", "inner", labtest.ProbeOptions{Interval: probeGap, IPv6: true}),
				lab.Probe("far", "inner", labtest.ProbeOptions{Interval: probeGap}),
			}
			border.AwaitPlugin("bgp", border.SignalPlugin("bgp", syscall.SIGKILL))
			awaitSession(border, "192.0.2.1", "ESTABLISHED")
			probes[0].Await(200)
			for _, probe := range probes {
				if result := probe.Stop(); result.Lost > 0 {
					t.Errorf("while the plugin restarted: %v", result)
				}
			}

			lab.Cut("inner", "border", labtest.Carrier)
			awaitEgress(t, peer, "172.16.1.1", "")
			awaitEgress(t, peer, "10.255.0.2", "eth0")
			border.SignalDaemon(syscall.SIGINT)
			awaitEgress(t, peer, "10.255.0.2", "")
		})
	}
}

func TestBGPFlagsAloneMakeABorderUnderEachProtocol(t *testing.T) {
	t.Parallel()
	protocols := []string{"wpan"}
	if testenv.Thorough() {
		protocols = catalog.Names()
	}
	for _, protocol := range protocols {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			lab := labtest.Start(t, oneBorder, labtest.Options{Protocol: protocol})
			birdBeyondOneBorder(t, lab.Node("peer"))
			awaitPing(t, lab.Node("far"), "10.255.0.1")
			lab.AwaitReach("inner", "far")
		})
	}
}

func TestARestartingPeerKeepsItsRoutes(t *testing.T) {
	t.Parallel()
	const prefix = "203.0.113.0/24"
	lab := labtest.Start(t, oneBorder, labtest.Options{Protocol: "dsdv"})
	border := lab.Node("border")
	start := func(routes string) *peers.Peer {
		return birdRouter(t, lab.Node("peer"), "192.0.2.1", `protocol static { ipv4; `+routes+` }
			protocol bgp from weft { local as 65001; neighbor 192.0.2.2 as 4200000002; graceful restart on; }`)
	}
	bird := start("route " + prefix + " blackhole;")
	awaitHops(t, border, prefix, "192.0.2.1")
	bird.Kill()
	border.AwaitLeaf(bgpNeighbor("192.0.2.1")+"/graceful-restart/state/peer-restarting", "true")
	if paths := bgpPaths(t, border, prefix); len(paths) != 1 || paths[0]["stale"] != true || paths[0]["status"] != "active" {
		t.Errorf("the paths are %v", paths)
	}
	start("route 198.51.100.0/24 blackhole;")
	awaitHops(t, border, "198.51.100.0/24", "192.0.2.1")
	awaitHops(t, border, prefix)
}
