//go:build linux

package e2e

import (
	"fmt"
	"maps"
	"slices"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
)

// The default DSCPs of PTDN's planes, and that of network control.
const (
	workingDSCP        = 3
	protectionDSCP     = 7
	alternativeDSCP    = 11
	networkControlDSCP = 48
	ptdnPort           = 6702
)

func startPTDN(tb testing.TB, source string, flags ...string) *labtest.Lab {
	tb.Helper()
	lab := labtest.Start(tb, source, labtest.Options{Protocol: "ptdn", Flags: flags})
	lab.AwaitAllPairs()
	awaitPTDNProtection(tb, lab)
	return lab
}

// awaitPTDNRollout waits until all routers have installed the same topology,
// under a digest other than former. It returns that.
func awaitPTDNRollout(tb testing.TB, lab *labtest.Lab, former string) (digest string) {
	tb.Helper()
	labtest.Eventually(tb, "a new table on every router", func() error {
		routers := lab.Routers()
		digest = routers[0].Get("/ptdn/state/digest")
		for _, router := range routers {
			state := router.Read("/ptdn/state")
			if digest == former || state.Text("digest") != digest || !state.Bool("converged") || state.Uint("nodes") != uint64(len(routers)) {
				return fmt.Errorf("node %s is at %q, converged %t", router.Name, state.Text("digest"), state.Bool("converged"))
			}
		}
		return nil
	})
	return digest
}

// awaitPTDNProtection waits until every link between routers is in the tables.
func awaitPTDNProtection(tb testing.TB, lab *labtest.Lab) (digest string) {
	tb.Helper()
	links := slices.DeleteFunc(slices.Clone(lab.Links), func(l *netlab.Link) bool { return l.A.Node.Host || l.B.Node.Host })
	labtest.Await(tb, "every link in the database", func() bool {
		ends := 0
		for _, record := range lab.Routers()[0].Read("/ptdn/database").All("record/state/links") {
			ends += len(record.Value.([]any))
		}
		return ends == 2*len(links)
	})
	return awaitPTDNRollout(tb, lab, "")
}

// crossings sends a stream and returns the DSCP that it bears on each link that
// carries it. Links are named as "1-2".
func crossings(lab *labtest.Lab, from, to string, options labtest.ProbeOptions) map[string]uint8 {
	captures := map[string]*netlab.Capture{}
	for _, link := range lab.Links {
		a, b := link.A.Node.Name, link.B.Node.Name
		captures[min(a, b)+"-"+max(a, b)] = lab.Capture(a, b)
	}
	probe := lab.Probe(from, to, options)
	probe.Await(20)
	probe.Stop()
	crossed := map[string]uint8{}
	for name, capture := range captures {
		for _, frame := range capture.Stop() {
			if packet, _ := frame.IP(); probe.Count([]netlab.Frame{frame}) == 1 {
				crossed[name] = packet.DSCP
			}
		}
	}
	return crossed
}

func TestPTDNDualPathsUseDisjointLinks(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, "grid:3x2")
	for _, ipv6 := range []bool{false, true} {
		working := crossings(lab, "1", "6", labtest.ProbeOptions{DSCP: workingDSCP, IPv6: ipv6})
		protection := crossings(lab, "1", "6", labtest.ProbeOptions{DSCP: protectionDSCP, IPv6: ipv6})
		shared := slices.ContainsFunc(slices.Collect(maps.Keys(working)), func(link string) bool { return protection[link] != 0 })
		if len(working) < 3 || len(protection) < 3 || shared {
			t.Errorf("IPv6 %t: working traffic crosses %v, and protection traffic %v", ipv6, working, protection)
		}
	}
}

// With the daemons frozen, only what is in the kernel can repair the cut.
func TestPTDNKernelRepairsAndRemarksAlone(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, "ring:4")
	direct, detour := uint8(workingDSCP), uint8(protectionDSCP)
	if len(crossings(lab, "2", "1", labtest.ProbeOptions{DSCP: direct})) != 1 {
		direct, detour = detour, direct
	}
	for _, router := range lab.Routers() {
		router.SignalDaemon(syscall.SIGSTOP)
	}
	capture := lab.Capture("3", "4")
	lab.Cut("1", "2", labtest.Carrier)
	for _, ipv6 := range []bool{false, true} {
		for _, dscp := range []uint8{direct, 0, alternativeDSCP} {
			probe := lab.Probe("2", "1", labtest.ProbeOptions{DSCP: dscp, IPv6: ipv6})
			probe.Await(20)
			probe.Stop()
			frames := slices.DeleteFunc(capture.Frames(), func(f netlab.Frame) bool { return probe.Count([]netlab.Frame{f}) == 0 })
			if len(frames) == 0 {
				t.Fatalf("IPv6 %t, DSCP %d: nothing went the long way", ipv6, dscp)
			}
			// Unmarked traffic may have an alternate, which needs no new mark.
			if packet, _ := frames[0].IP(); packet.DSCP != detour && (dscp == direct || packet.DSCP != dscp) {
				t.Errorf("IPv6 %t: DSCP %d became %d, want %d", ipv6, dscp, packet.DSCP, detour)
			}
		}
	}
}

// Linux takes an IPv4 packet that bears its own address for a forgery.
func TestPTDNRepairLeadsBackThroughTheSender(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, "ring:5")
	for _, router := range lab.Routers() {
		router.SignalDaemon(syscall.SIGSTOP)
	}
	lab.Cut("2", "3", labtest.Carrier)
	for _, ipv6 := range []bool{true, false} {
		lab.Probe("1", "3", labtest.ProbeOptions{IPv6: ipv6}).Await(20)
	}
}

func TestPTDNReconvergenceReturnAndRestartsLoseNothing(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, "ring:6")
	digest := awaitPTDNProtection(t, lab)
	// The streams begin after the cut, so that no packet is on the dying link.
	lab.Node("1").SignalPlugin("ptdn", syscall.SIGSTOP)
	lab.Node("2").SignalPlugin("ptdn", syscall.SIGSTOP)
	lab.Cut("1", "2", labtest.Carrier)
	lab.AwaitReach("1", "2")
	var probes []*labtest.Probe
	for _, dscp := range []uint8{0, workingDSCP, protectionDSCP, alternativeDSCP} {
		probes = append(probes, lab.Probe("1", "2", labtest.ProbeOptions{DSCP: dscp, IPv6: dscp == workingDSCP}))
	}
	lab.Node("1").SignalPlugin("ptdn", syscall.SIGCONT)
	lab.Node("2").SignalPlugin("ptdn", syscall.SIGCONT)
	awaitPTDNRollout(t, lab, digest)
	lab.Mend("1", "2")
	digest = awaitPTDNProtection(t, lab)

	transit := lab.Node("4")
	transit.AwaitPlugin("ptdn", 0)
	transit.AwaitPlugin("ptdn", transit.SignalPlugin("ptdn", syscall.SIGKILL))
	transit.RestartDaemon()
	transit.AwaitPlugin("ptdn", 0)
	for i, probe := range probes {
		probe.Await(20)
		if result := probe.Stop(); result.Lost > 0 {
			t.Errorf("stream %d: %s", i, result)
		}
	}
	if after := awaitPTDNRollout(t, lab, ""); after != digest {
		t.Errorf("the restarts changed the topology from %s to %s", digest, after)
	}
}

func TestPTDNSendsAtNetworkControlPriority(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Protocol: "ptdn"})
	capture := lab.Capture("1", "2")
	lab.Start()
	lab.Node("2").AwaitLeaf("/ptdn/counters/state/tables-received", "1")
	seen := 0
	for _, frame := range capture.Stop() {
		if packet, ok := frame.IP(); ok && packet.Destination.Port() == ptdnPort {
			if seen++; packet.DSCP != networkControlDSCP {
				t.Fatalf("a control packet has DSCP %d", packet.DSCP)
			}
		}
	}
	if seen == 0 {
		t.Error("no control packet was captured")
	}
}
