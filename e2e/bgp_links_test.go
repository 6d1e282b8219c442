//go:build linux

package e2e

import (
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/peers"
)

// threeLinks rank as up2 by priority, then up1 by rate, then up0.
const threeLinks = `
nodes:
  border:
    id: 1
    flags: >-
      --bfd 100ms --bgp-as 65002
      --bgp-peer 100.64.0.1,as=65001,import=all,export=all,rate=100
      --bgp-peer 100.64.1.1,as=65001,import=all,export=all,rate=1000
      --bgp-peer 100.64.2.1,as=65001,import=all,export=all,rate=10,priority=101
  peer: {host: true}
links:
  - {from: peer, to: border, interfaces: [eth0, up0], addresses: [100.64.0.1/24, 100.64.0.2/24]}
  - {from: peer, to: border, interfaces: [eth1, up1], addresses: [100.64.1.1/24, 100.64.1.2/24]}
  - {from: peer, to: border, interfaces: [eth2, up2], addresses: [100.64.2.1/24, 100.64.2.2/24]}
`

func TestLinksAreRankedAndTheBackupTakesOver(t *testing.T) {
	t.Parallel()
	const prefix, third, second, first = "203.0.113.0/24", "100.64.0.1", "100.64.1.1", "100.64.2.1"
	lab := labtest.New(t, labtest.Load(t, threeLinks), labtest.Options{Protocol: "dsdv"})
	cut := func(how netlab.Cut, links ...int) {
		for _, link := range links {
			labtest.Check(t, lab.CutLink(lab.Links[link], how))
		}
	}
	cut(netlab.Carrier, 1, 2)
	lab.Start()
	border, peer := lab.Node("border"), lab.Node("peer")
	labtest.Check(t, peer.AddAddress("lo", netip.MustParsePrefix("203.0.113.1/32")))
	config := `protocol static { ipv4; route 203.0.113.0/24 blackhole; } protocol bfd { interface "*" { interval 100 ms; }; }`
	for i := range 3 {
		config += fmt.Sprintf("protocol bgp from weft { local as 65001; neighbor 100.64.%d.2 as 65002; bfd; }", i)
	}
	birdRouter(t, peer, third, config)

	awaitHops(t, border, prefix, third)
	cut(netlab.Intact, 1, 2)
	awaitHops(t, border, prefix, first, second)
	awaitEgress(t, peer, "10.255.0.1", "eth2")
	border.Set(bgpRoot+"/global/config/link-mode", "SHORTEST")
	awaitHops(t, border, prefix, first)
	border.Set(bgpRoot+"/global/config/link-mode", "ALTERNATIVE")
	awaitHops(t, border, prefix, first, second, third)
	labtest.Await(t, "BFD", func() bool {
		up := 0
		for _, session := range border.Read("/bfd").All("interfaces/interface/peers/peer/state") {
			up += strings.Count(session.Text("session-state"), "UP")
		}
		return up == 3
	})

	probe := lab.Probe("border", "peer", labtest.ProbeOptions{Addr: netip.MustParseAddr("203.0.113.1"), Interval: probeGap})
	cut(netlab.Silent, 2)
	awaitHops(t, border, prefix, second, third)
	awaitEgress(t, peer, "10.255.0.1", "eth1")
	probe.Await(20)
	t.Log("through a silent cut:", probe.Stop())

	cut(netlab.Intact, 2)
	awaitHops(t, border, prefix, first, second, third)
	awaitPing(t, border, "203.0.113.1")

	// The kernel holds the backup, so it needs no daemon to take it.
	border.SignalDaemon(syscall.SIGSTOP)
	defer border.SignalDaemon(syscall.SIGCONT)
	cut(netlab.Carrier, 2)
	awaitEgress(t, border, "203.0.113.1", "up1")
}

const borderPair = `
nodes:
  frozen: {id: 1, flags: "--bfd 100ms --bgp-as 65001 --bgp-peer 100.64.0.2,as=65002,import=all,export=all"}
  awake: {id: 2, flags: "--bfd 100ms --bgp-as 65002 --bgp-peer 100.64.0.1,as=65001,import=all,export=all"}
links:
  - {from: frozen, to: awake, interfaces: [up0, up0], addresses: [100.64.0.1/24, 100.64.0.2/24]}
`

// On waking, the daemon hears both that the plugin has ended BFD and that BFD has failed.
func TestABGPSessionReturnsAfterItsDaemonWasFrozen(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t, labtest.Load(t, borderPair), labtest.Options{Protocol: "dsdv"})
	lab.Start()
	frozen, awake := lab.Node("frozen"), lab.Node("awake")
	watching := func() bool {
		for _, session := range awake.Read("/bfd").All("interfaces/interface/peers/peer/state") {
			if session.Text("remote-address") == "100.64.0.1" && session.Text("session-state") == "UP" {
				return true
			}
		}
		return false
	}
	labtest.Await(t, "BFD", watching)
	frozen.SignalDaemon(syscall.SIGSTOP)
	defer frozen.SignalDaemon(syscall.SIGCONT)
	labtest.Await(t, "BFD to fail", func() bool { return !watching() })
	frozen.SignalDaemon(syscall.SIGCONT)
	labtest.Await(t, "BGP and its BFD to return", watching)
}

// unnumbered has link-local sessions that carry both families, with BIRD and with FRR.
const unnumbered = `
nodes:
  border:
    id: 1
    flags: >-
      --bgp-as 65002
      --bgp-peer fe80::77:ff:fe00:2%up0,as=65001,import=all,export=all
      --bgp-peer fe80::77:ff:fe00:3%up1,as=65003,import=all,export=all
  bird: {host: true}
  frr: {host: true}
links:
  - {from: border, to: bird, interfaces: [up0, eth0]}
  - {from: border, to: frr, interfaces: [up1, eth0]}
`

func TestLinkLocalPeersCarryBothFamilies(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, unnumbered, labtest.Options{Protocol: "dsdv"})
	for node, addresses := range map[string][]string{"bird": {"203.0.113.1/32", "2001:db8:1::1/128"}, "frr": {"203.0.113.3/32", "2001:db8:3::1/128"}} {
		for _, address := range addresses {
			labtest.Check(t, lab.Node(node).AddAddress("lo", netip.MustParsePrefix(address)))
		}
	}
	birdRouter(t, lab.Node("bird"), "203.0.113.1", `
		protocol direct { ipv4; ipv6; interface "lo"; }
		protocol bgp { local as 65001; neighbor fe80::77:ff:fe00:1%eth0 as 65002;
			ipv4 { import all; export all; extended next hop; }; ipv6 { import all; export all; }; }`)
	peers.Start(t, lab.Node("frr"), peers.FRR{"bgpd": `
router bgp 65003
 no bgp ebgp-requires-policy
 neighbor fe80::77:ff:fe01:1 remote-as 65002
 neighbor fe80::77:ff:fe01:1 interface eth0
 neighbor fe80::77:ff:fe01:1 capability extended-nexthop
 address-family ipv4 unicast
  redistribute connected
 address-family ipv6 unicast
  redistribute connected
  neighbor fe80::77:ff:fe01:1 activate
`})
	for _, address := range []string{"203.0.113.1", "2001:db8:1::1", "203.0.113.3", "2001:db8:3::1"} {
		awaitPing(t, lab.Node("border"), address)
	}
	awaitPing(t, lab.Node("bird"), "2001:db8:3::1")
	lab.Cut("border", "frr", labtest.Carrier)
	awaitEgress(t, lab.Node("bird"), "2001:db8:3::1", "")
}
