//go:build linux

package e2e

import (
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// addressTAP gives a router's TAP an address of its own, and returns that.
func addressTAP(tb testing.TB, node *labtest.Node) netip.Addr {
	node.AwaitLeaf(ethernetStatus, "FORWARDING")
	prefix := netip.MustParsePrefix("198.51.100." + node.Name + "/24")
	labtest.Check(tb, node.AddAddress(meshTAP, prefix))
	return prefix.Addr()
}

func TestEthernetInterfaceFollowsItsConfiguration(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"})
	near, far := lab.Node("1"), lab.Node("2")
	for _, node := range lab.Routers() {
		node.Set("/dsdv/config", map[string]any{"ethernet-interface": meshTAP, "ether-type": 0x88B6})
	}
	addressTAP(t, near)
	target := addressTAP(t, far)
	awaitMTU := func(mtu string) {
		labtest.Await(t, "MTU "+mtu, func() bool {
			return strings.Contains(near.Try("ip", "link", "show", meshTAP).Stdout, "mtu "+mtu)
		})
		near.Run("ping", "-c", "1", "-w", "60", "-i", "0.2", target.String())
	}
	awaitMTU("1430")
	lab.Transfer("1", "2", target, 1<<20)

	// The interface and its address outlive a crash.
	near.AwaitPlugin("dsdv", near.SignalPlugin("dsdv", syscall.SIGKILL))
	awaitMTU("1430")

	near.Run("ip", "link", "set", "eth0", "mtu", "1400")
	awaitMTU("1330")
	near.Set("/dsdv/config/ethernet-mtu", 1500)
	awaitMTU("1500")
	if near.Try("ping", "-c", "1", "-W", "0.2", "-s", "1472", target.String()).Status == 0 {
		t.Error("a frame larger than the link's MTU arrived")
	}
	near.AwaitLeaf(frameCounters+"too-big", "1")

	near.Run("ip", "link", "delete", meshTAP)
	labtest.Await(t, "the interface to be made again", func() bool { return near.Try("ip", "link", "show", meshTAP).Status == 0 })
	near.Delete("/dsdv/config/ethernet-interface")
	labtest.Await(t, "the interface to go", func() bool { return near.Try("ip", "link", "show", meshTAP).Status != 0 })
}

// Nodes 1 and 2 are plugged into one switch, which is a host with a bridge.
const twoNodesOnOneLAN = `
nodes: {1: {}, 2: {}, 3: {}, switch: {host: true}}
links:
  - {from: 1, to: 2}
  - {from: 1, to: 3}
  - {from: 2, to: 3}
  - {from: 1, to: switch, interfaces: [lan0, eth0]}
  - {from: 2, to: switch, interfaces: [lan0, eth1]}
`

func TestEthernetTwoNodesOnOneLANMakeNoStorm(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, twoNodesOnOneLAN, ethernetOptions())
	lab.AwaitAllPairs()
	designated, spare, remote, lan := lab.Node("1"), lab.Node("2"), lab.Node("3"), lab.Node("switch")
	bridgeTAP(designated, "lan0")
	bridgeTAP(spare, "lan0")
	target := addressTAP(t, remote)
	lan.Run("ip", "link", "add", "br0", "up", "type", "bridge")
	lan.Run("ip", "link", "set", "eth0", "master", "br0")
	lan.Run("ip", "link", "set", "eth1", "master", "br0")
	lan.Run("ip", "address", "add", "198.51.100.9/24", "dev", "br0")

	lan.Run("ping", "-c", "1", "-w", "60", "-i", "0.2", target.String())
	spare.AwaitLeaf(ethernetStatus, "STANDBY")
	probe := lab.Probe("switch", "3", labtest.ProbeOptions{Addr: target})
	probe.Await(200)
	if result := probe.Stop(); result.Duplicates > 0 {
		t.Errorf("with a node standing by: %v", result)
	}
	if flooded := frameCount(t, designated, "broadcasts-sent") + frameCount(t, spare, "broadcasts-sent"); flooded > 1000 {
		t.Errorf("%d frames were flooded", flooded)
	}

	lab.Cut("1", "switch", labtest.Carrier)
	spare.AwaitLeaf(ethernetStatus, "FORWARDING")
	lan.Run("ping", "-c", "1", "-w", "60", "-i", "0.2", target.String())
}
