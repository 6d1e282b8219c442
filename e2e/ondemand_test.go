//go:build linux

package e2e

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/testenv"
)

var onDemandProtocols = []string{"aodv", "swmr", "cluster"}

// On the radio, each node of the ring hears only the two beside it.
func TestOnDemand(t *testing.T) {
	t.Parallel()
	media := []struct {
		name, topology string
		cut            netlab.Cut
	}{{"wired", "ring:5", labtest.Carrier}, {"radio", "ring:5,radio", labtest.Silent}}
	for _, protocol := range onDemandProtocols {
		for _, medium := range media {
			t.Run(protocol+"/"+medium.name, func(t *testing.T) {
				t.Parallel()
				lab := startOnDemand(t, protocol, medium.topology)
				answersFirstPings(t, lab)
				awaitRefusals := pingAbsentNode(t, lab.Node("4"))
				reachesPrefixes(lab)
				transferSurvivesCut(t, lab, protocol, medium.cut)
				awaitRefusals()
			})
		}
	}
}

// The kernel alone tells the daemon of traffic, even on a connected socket.
func TestOnDemandPathLastsAsLongAsItsTraffic(t *testing.T) {
	t.Parallel()
	config := map[string]any{"swmr": map[string]any{"config": map[string]any{"active-route-timeout": 4000}}}
	lab := labtest.Start(t, "line:3", labtest.Options{Protocol: "swmr", Config: config})
	lab.AwaitReach("1", "3")
	probe := lab.Probe("1", "3", labtest.ProbeOptions{Interval: 20 * time.Millisecond})
	probe.Await(1)
	const searches = "/swmr/state/counters/searches"
	probe.Await(50)
	lab.Node("1").AwaitLeaf("/swmr/routes/route[node-id=3]/state/in-use", "true")
	before := lab.Node("1").Get(searches)
	probe.Await(400)
	if after := lab.Node("1").Get(searches); after != before {
		t.Errorf("the searches rose from %s to %s: %v", before, after, probe.Result())
	}
	probe.Stop()
	lab.Node("1").AwaitLeaf("/swmr/routes/route[node-id=3]/state/hop-count", "")
}

func TestOnDemandBackupNeedsNoDaemon(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "ring:4", labtest.Options{Protocol: "swmr"})
	source, target := lab.Node("1"), lab.Node("3").IPv4()
	source.AwaitPlugin("swmr", 0)
	labtest.Await(t, "a search finds both paths", func() bool {
		_, _ = source.Ping(target, time.Second) // The state says whether it worked.
		return strings.Count(source.Get("/swmr/routes/route[node-id=3]/state/next-hops"), "%") == 2
	})
	probe := lab.Probe("1", "3", labtest.ProbeOptions{Interval: 5 * time.Millisecond})
	probe.Await(20)
	first := source.AwaitValue("/swmr/routes/route[node-id=3]/state/next-node")
	for _, node := range lab.Routers() {
		node.SignalDaemon(syscall.SIGSTOP)
		defer node.SignalDaemon(syscall.SIGCONT)
	}
	lab.Cut("1", first, labtest.Carrier)
	probe.Await(20)
}

// startOnDemand gives each daemon only the fixed flags, and two networks behind it.
func startOnDemand(t *testing.T, protocol, source string) *labtest.Lab {
	network := labtest.Load(t, source)
	for i := range network.Nodes {
		network.Nodes[i].Prefixes = []netip.Prefix{
			netip.MustParsePrefix(fmt.Sprintf("198.18.%d.0/24", i)), netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/48", i)),
		}
	}
	lab := labtest.New(t, network, labtest.Options{Protocol: protocol})
	for _, node := range lab.Routers() {
		node.Args = []string{
			"--node-id", strconv.Itoa(int(node.ID)), "--protocol", protocol, "--interface", "eth*", "--interface", "wlan*",
			"--prefix", node.Prefixes[0].String(), "--prefix", node.Prefixes[1].String(),
			"--state-dir", node.StateDir(), "--gnmi", node.Target(),
		}
	}
	lab.Start()
	for _, node := range lab.Routers() {
		node.AwaitPlugin(protocol, 0)
	}
	return lab
}

func answersFirstPings(t *testing.T, lab *labtest.Lab) {
	ping := testenv.Program(t, "ping")
	lab.Node("1").Run(ping, "-n", "-c", "1", "-W", "30", lab.Node("3").IPv4().String())
	lab.Node("2").Run(ping, "-n", "-c", "1", "-W", "30", lab.Node("5").IPv6().String())
}

// pingAbsentNode returns a function that waits for the ICMP errors.
func pingAbsentNode(t *testing.T, from *labtest.Node) (await func()) {
	logs := map[string]string{}
	for address, want := range map[string]string{"10.255.0.99": "Destination Host Unreachable", "fd77:6566:7400::63": "Address unreachable"} {
		_, logs[want] = from.Spawn(testenv.Program(t, "ping"), "-n", "-c", "1", "-W", "60", address)
	}
	return func() {
		for want, log := range logs {
			labtest.Await(t, "ping prints "+want, func() bool {
				output, _ := os.ReadFile(log) // It may not be there yet.
				return bytes.Contains(output, []byte(want))
			})
		}
	}
}

func reachesPrefixes(lab *labtest.Lab) {
	lab.AwaitAllPairs()
	for _, addr := range lab.Node("4").PrefixAddresses() {
		lab.Transfer("2", "4", addr, 1<<18)
	}
}

func transferSurvivesCut(t *testing.T, lab *labtest.Lab, protocol string, how netlab.Cut) {
	sender, receiver := lab.Connect("1", "3", lab.Node("3").IPv4())
	passBlock(t, sender, receiver)
	next := lab.Node("1").AwaitValue("/" + protocol + "/routes/route[node-id=3]/state/next-node")
	lastLink := map[string]string{"2": "2", "5": "4"}[next]
	if lastLink == "" {
		t.Fatalf("the next node is %q", next)
	}
	lab.Cut(lastLink, "3", how)
	passBlock(t, sender, receiver)
	lab.Node("1").AwaitShown(protocol+" routes", "fe80::")
}

func passBlock(t *testing.T, sender, receiver net.Conn) {
	t.Helper()
	block, arrived := make([]byte, 1<<20), make([]byte, 1<<20)
	_, _ = rand.Read(block)                    // It never fails.
	go func() { _, _ = sender.Write(block) }() // A failure shows at the receiver.
	if _, err := io.ReadFull(receiver, arrived); err != nil || !bytes.Equal(arrived, block) {
		t.Fatalf("the transfer is cut short or changed: %v", err)
	}
}
