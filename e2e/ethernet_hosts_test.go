//go:build linux

package e2e

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
)

const (
	meshTAP        = "mesh0"
	ethernetStatus = "/dsdv/ethernet/state/status"
	frameCounters  = "/dsdv/ethernet/state/counters/"
)

func ethernetOptions() labtest.Options {
	config := map[string]any{"ethernet-interface": meshTAP, "probe-interval": 200}
	return labtest.Options{Protocol: "dsdv", Config: map[string]any{"dsdv": map[string]any{"config": config}}}
}

// bridgeTAP puts a router's TAP and other ports in a Linux bridge.
func bridgeTAP(node *labtest.Node, ports ...string) {
	node.AwaitLeaf(ethernetStatus, "FORWARDING")
	node.Run("ip", "link", "add", "br0", "up", "type", "bridge")
	for _, port := range append(ports, meshTAP) {
		node.Run("ip", "link", "set", port, "master", "br0")
	}
}

func frameCount(tb testing.TB, node *labtest.Node, counter string) int {
	count, err := strconv.Atoi(node.Get(frameCounters + counter))
	labtest.Check(tb, err)
	return count
}

func hostLeaf(mac net.HardwareAddr) string {
	return fmt.Sprintf("/dsdv/hosts/host[mac=%s]/state/node-id", mac)
}

// Two paths of three radio hops join the hosts. Node 40 lies beyond the gateway bitmap.
const twoPathsOfThreeHops = `
medium: radio
nodes: {1: {}, 2: {}, 3: {}, 4: {}, 5: {}, 40: {}, server: {host: true}, laptop: {host: true}}
links:
  - {from: 1, to: 2}
  - {from: 2, to: 3}
  - {from: 3, to: 4}
  - {from: 4, to: 5}
  - {from: 5, to: 40}
  - {from: 40, to: 1}
  - {from: 1, to: server, interfaces: [lan0, eth0]}
  - {from: 4, to: laptop, interfaces: [lan0, eth0]}
`

// addressHost gives a host the address with this last digit in each family.
func addressHost(tb testing.TB, host *labtest.Node, digit int) {
	for _, format := range []string{"192.0.2.%d/24", "2001:db8::%d/64"} {
		prefix := netip.MustParsePrefix(fmt.Sprintf(format, digit))
		labtest.Check(tb, host.AddAddress("eth0", prefix))
		host.Port("eth0").Addresses = append(host.Port("eth0").Addresses, prefix)
	}
}

func TestEthernetJoinsHostsThreeRadioHopsApart(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, twoPathsOfThreeHops, ethernetOptions())
	first, last, server, laptop := lab.Node("1"), lab.Node("4"), lab.Node("server"), lab.Node("laptop")
	lab.AwaitAllPairs()
	air := lab.Capture("1", "2")
	bridgeTAP(first, "lan0")
	bridgeTAP(last, "lan0")
	addressHost(t, server, 1)
	addressHost(t, laptop, 2)

	lab.AwaitReach("server", "laptop") // This takes ARP and neighbour discovery.
	first.AwaitLeaf(hostLeaf(laptop.Port("eth0").MAC), "4")
	leaseAddress(t, server, laptop)
	hearMulticast(t, server, laptop)
	first.AwaitShown("dsdv hosts", laptop.Port("eth0").MAC.String())
	first.AwaitShown("dsdv gateways", "40")
	dissectCapture(t, air.Stop(), first.Get("/dsdv/state/mac"))

	// The hosts' MTU is 1500, more than the mesh carries.
	lab.Transfer("server", "laptop", laptop.IPv4(), 4<<20)
	lab.Transfer("laptop", "server", server.IPv6(), 4<<20)

	dialed, accepted := lab.Connect("laptop", "server", server.IPv4())
	probe := lab.Probe("server", "laptop", labtest.ProbeOptions{})
	relay := first.AwaitValue("/dsdv/routes/route[node-id=4]/state/next-hop")
	lab.Cut("1", relay, labtest.Silent)
	probe.Await(100)
	exchangeByte(t, dialed, accepted)
	t.Logf("across a silent cut: %v", probe.Stop())

	probe = lab.Probe("server", "laptop", labtest.ProbeOptions{})
	other := lab.Node("5")
	bridgeTAP(other)
	last.Run("ip", "link", "set", "lan0", "netns", strconv.Itoa(other.Daemon().Pid))
	other.Run("ip", "link", "set", "lan0", "master", "br0", "up")
	exchangeByte(t, dialed, accepted)
	probe.Await(100)
	first.AwaitLeaf(hostLeaf(laptop.Port("eth0").MAC), "5")
	t.Logf("across a move: %v", probe.Stop())
}

func exchangeByte(t *testing.T, from, to net.Conn) {
	t.Helper()
	_, err := from.Write([]byte{1})
	labtest.Check(t, err)
	_, err = to.Read(make([]byte, 1))
	labtest.Check(t, err)
}

func hearMulticast(t *testing.T, sender, member *labtest.Node) {
	t.Helper()
	for _, address := range []string{"239.1.2.3", "ff02::1:2:3"} {
		group := &net.UDPAddr{IP: net.ParseIP(address), Port: 5004}
		var listener, source *net.UDPConn
		member.Do(func() error {
			link, err := net.InterfaceByName("eth0")
			if err == nil {
				listener, err = net.ListenMulticastUDP("udp", link, group)
			}
			return err
		})
		source = socketOnEth0(t, sender, "udp", ":0")
		labtest.Eventually(t, "multicast to "+address, func() error {
			_, err := source.WriteTo([]byte("video"), group)
			if err = errors.Join(err, listener.SetDeadline(time.Now().Add(200*time.Millisecond))); err == nil {
				_, err = listener.Read(make([]byte, 16))
			}
			return err
		})
		listener.Close()
	}
}

// socketOnEth0 returns a socket that needs no route.
func socketOnEth0(t *testing.T, host *labtest.Node, network, address string) *net.UDPConn {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) { err = syscall.BindToDevice(int(fd), "eth0") }), err)
	}}
	var socket net.PacketConn
	host.Do(func() (err error) {
		socket, err = config.ListenPacket(t.Context(), network, address)
		return err
	})
	t.Cleanup(func() { socket.Close() })
	return socket.(*net.UDPConn)
}
