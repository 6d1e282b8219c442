//go:build linux

package netlab_test

import (
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
)

// bare builds a lab whose daemon is a program that fails at once.
func bare(t *testing.T, source string, options labtest.Options) *labtest.Lab {
	t.Parallel()
	options.Daemon = "false"
	return labtest.New(t, labtest.Load(t, source), options)
}

const twoHosts = `
nodes:
  a: {host: true}
  b: {host: true, gateways: [192.0.2.1, "2001:db8::1"]}
links:
  - {from: b, to: a, loss: 30%, rate: 20M, addresses: [[192.0.2.2/24, "2001:db8::2/64"], [192.0.2.1/24, "2001:db8::1/64"]]}
`

// staysDark checks that a stream delivers nothing of a hundred packets.
func staysDark(t *testing.T, probe *labtest.Probe) {
	t.Helper()
	labtest.Await(t, "probes to be sent", func() bool { return probe.Result().Sent >= 100 })
	if result := probe.Stop(); result.Received != 0 || result.LongestGap != result.Sent {
		t.Errorf("traffic passed: %v", result)
	}
}

func TestCutsStopAWireAndMendingRestoresIt(t *testing.T) {
	lab := bare(t, twoHosts, labtest.Options{})
	for how, carrier := range map[netlab.Cut]bool{netlab.Carrier: false, netlab.Silent: true} {
		lab.AwaitReach("a", "b")
		lab.Cut("a", "b", how)
		link, err := lab.Node("a").Netlink().LinkByName("eth0")
		labtest.Check(t, err)
		if got := link.Attrs().RawFlags&unix.IFF_LOWER_UP != 0; got != carrier {
			t.Errorf("after a %s cut, carrier is %v", how, got)
		}
		staysDark(t, lab.Probe("a", "b", labtest.ProbeOptions{}))
		staysDark(t, lab.Probe("b", "a", labtest.ProbeOptions{IPv6: true}))
		lab.Mend("a", "b")
	}
	labtest.Check(t, lab.Replug(lab.Link("a", "b")))
	lab.AwaitReach("a", "b")
	if got := lab.Node("b").Egress(netip.MustParseAddr("2001:db8:1::1")); got != "eth0" {
		t.Errorf("the host's default route leads to %q", got)
	}
}

func TestProbesCarryTheirMarkAndAreCountedExactly(t *testing.T) {
	lab := bare(t, twoHosts, labtest.Options{})
	lab.AwaitReach("a", "b")
	for _, ipv6 := range []bool{false, true} {
		capture := lab.Capture("b", "a")
		probe := lab.Probe("a", "b", labtest.ProbeOptions{DSCP: 46, IPv6: ipv6})
		probe.Await(50)
		result, frames := probe.Stop(), capture.Stop()
		if result.Lost != 0 || probe.Count(frames) != result.Sent {
			t.Errorf("%v, and %d captured", result, probe.Count(frames))
		}
		for _, frame := range frames {
			packet, _ := frame.IP()
			if packet.Destination.Port() == probe.Port() && (packet.DSCP != 46 || packet.Source.Addr().Is6() != ipv6) {
				t.Fatalf("captured %+v", packet)
			}
		}
	}
}

func TestLossFollowsTheTopology(t *testing.T) {
	lab := bare(t, twoHosts, labtest.Options{Lossy: true})
	lab.AwaitReach("a", "b")
	probe := lab.Probe("a", "b", labtest.ProbeOptions{})
	probe.Await(700)
	if result := probe.Stop(); result.Lost*100 < result.Sent*20 || result.Lost*100 > result.Sent*40 {
		t.Errorf("at 30%% loss: %v", result)
	}
}

func TestRateFollowsTheTopology(t *testing.T) {
	lab := bare(t, twoHosts, labtest.Options{Shaped: true})
	if rate := lab.Transfer("a", "b", lab.Node("b").IPv4(), 1<<20); rate > 21e6 {
		t.Errorf("%.0f bit/s passed a link of 20 Mbit/s", rate)
	}
}

func TestARadioReachesOnlyItsNeighbours(t *testing.T) {
	lab := bare(t, "line:3,radio", labtest.Options{})
	to := map[string]labtest.ProbeOptions{}
	for _, node := range lab.Routers() {
		address := netip.MustParsePrefix("192.0.2." + node.Name + "/24")
		labtest.Check(t, node.AddAddress("wlan0", address))
		to[node.Name] = labtest.ProbeOptions{Addr: address.Addr()}
	}
	overheard := lab.Capture("3", "2")
	probe := lab.Probe("2", "1", to["1"])
	probe.Await(20)
	if result := probe.Stop(); result.Duplicates > 0 || probe.Count(overheard.Stop()) == 0 {
		t.Errorf("%v; node 3 overheard %d", result, probe.Count(overheard.Frames()))
	}
	staysDark(t, lab.Probe("1", "3", to["3"]))
	lab.Cut("1", "2", labtest.Carrier)
	staysDark(t, lab.Probe("2", "1", to["1"]))
	lab.Probe("2", "3", to["3"]).Await(20)
	lab.Mend("1", "2")
	lab.Probe("2", "1", to["1"]).Await(20)
}

func TestCloseEndsWhatRanInTheLab(t *testing.T) {
	lab := bare(t, "line:2", labtest.Options{})
	pid := strings.TrimSpace(lab.Node("1").Run("sh", "-c", "sleep 100 >/dev/null 2>&1 & echo $!"))
	if number, _ := strconv.Atoi(pid); !slices.Contains(lab.Node("1").Processes(), number) || lab.Node("1").Memory().Private == 0 {
		t.Fatalf("process %s is not seen in its node", pid)
	}
	lab.Close()
	if _, err := os.Stat("/proc/" + pid + "/ns/net"); err == nil {
		t.Errorf("process %s outlived the lab", pid)
	}
}

func TestAFailedStartNamesTheNode(t *testing.T) {
	lab := bare(t, "line:2", labtest.Options{})
	if err := lab.Lab.Start(t.Context()); err == nil || !strings.Contains(err.Error(), "node 1 ended (exit status 1)") {
		t.Errorf("got %v", err)
	}
}

func TestDaemonsAreToldOfCostsAndConfiguration(t *testing.T) {
	lab := bare(t, `
config: {routing: {config: {protocol: ptdn}}}
nodes:
  a: {prefixes: 192.0.2.0/24, flags: [--bfd, 50ms], config: {interfaces: {interface: [{name: eth0, config: {description: up}}]}}}
links: [[a, b, 7]]
`, labtest.Options{})
	node := lab.Node("a")
	text, err := os.ReadFile(node.ConfigFile())
	labtest.Check(t, err)
	config, args := strings.Join(strings.Fields(string(text)), " "), strings.Join(node.Args, " ")
	if !strings.Contains(config, "- config: cost: 7 description: up name: eth0 routing:") {
		t.Errorf("configuration: %s", config)
	}
	if strings.Contains(args, "--protocol") || !strings.Contains(args, "--prefix 192.0.2.0/24") || !strings.HasSuffix(args, "--bfd 50ms") {
		t.Errorf("arguments: %s", args)
	}
}
