package bfd

import (
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/peers"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/sdk"
)

// patient timers survive a loaded test machine.
var patient = Timers{Transmit: 50 * ms, Receive: 50 * ms, Multiplier: 40}

func neighbor(index uint32, addr string) sdk.Neighbor {
	return sdk.Neighbor{Interface: index, Addr: netip.MustParseAddr(addr)}
}

type observed struct {
	*Server
	changes chan Change
}

func serve(tb testing.TB, n *nettest.Namespace, timers Timers, neighbors ...sdk.Neighbor) observed {
	o := observed{changes: make(chan Change, 1000)}
	o.Server = NewServer(func(c Change) { o.changes <- c })
	tb.Cleanup(func() { o.Close() })
	for _, who := range neighbors {
		var err error
		n.Do(func() { err = o.Add(who, netip.Addr{}, timers) })
		nettest.Check(tb, err)
	}
	return o
}

func (o observed) expect(tb testing.TB, count int, up, failed bool) {
	tb.Helper()
	for range count {
		select {
		case got := <-o.changes:
			if got.Up != up || got.Failed != failed {
				tb.Fatalf("got %+v, want up %t and failed %t", got, up, failed)
			}
		case <-time.After(30 * time.Second):
			tb.Fatalf("no change to up %t: %+v", up, o.Sessions())
		}
	}
}

func TestRestartAndFailure(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		there := nettest.New(t)
		here.Connect(there, "wire", 10)
		ours := serve(t, here, patient, neighbor(10, "fe80::2"))
		theirs := serve(t, there, patient, neighbor(1010, "fe80::1"))
		ours.expect(t, 1, true, false)
		theirs.Close()
		ours.expect(t, 1, false, false)
		serve(t, there, patient, neighbor(1010, "fe80::1"))
		ours.expect(t, 1, true, false)

		there.IP("addr del fe80::2/64 dev wire")
		ours.expect(t, 1, false, true)
		got := ours.Sessions()[0]
		if got.UpTransitions != 2 || got.FailureTransitions != 1 || got.Diagnostic != DetectionTimeout || got.Local.String() != "fe80::1" {
			t.Errorf("status %+v", got)
		}
		ours.Remove(got.Neighbor)
		if left := ours.Sessions(); len(left) != 0 {
			t.Errorf("left: %+v", left)
		}
	})
}

func TestAStalledServerKeepsSendingForAWhile(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		there := nettest.New(t)
		here.Connect(there, "wire", 10)
		here.IP("addr add 192.0.2.1/24 dev wire")
		there.IP("addr add 192.0.2.2/24 dev wire")
		ours := serve(t, here, patient, neighbor(10, "192.0.2.2"), neighbor(10, "fe80::2"))
		theirs := serve(t, there, patient, neighbor(1010, "192.0.2.1"), neighbor(1010, "fe80::1"))
		ours.expect(t, 2, true, false)
		nettest.Eventually(t, "the peer sends at full rate", func() bool {
			return !slices.ContainsFunc(ours.Sessions(), func(s Status) bool { return s.Remote.State != Up })
		})
		theirs.mu.Lock()
		defer theirs.mu.Unlock()
		before := ours.Sessions()
		ours.expect(t, 2, false, true)
		for i, after := range ours.Sessions() {
			if repeats := after.Received - before[i].Received; repeats < 3 && !raceDetector {
				t.Errorf("%s sent %d packets while stalled", after.Neighbor, repeats)
			}
		}
	})
}

func TestBadInput(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		there := nettest.New(t)
		here.Connect(there, "wire", 10)
		ours := serve(t, here, patient, neighbor(10, "fe80::9"))
		serve(t, there, patient, neighbor(1010, "fe80::1"))
		ordinary := nettest.Open(there, func() (*net.UDPConn, error) { return net.ListenUDP("udp6", nil) })
		_, err := ordinary.WriteToUDPAddrPort(wire, netip.MustParseAddrPort("[fe80::1%1010]:3784"))
		nettest.Check(t, err)
		nettest.Eventually(t, "a low hop limit and a stranger are counted", func() bool {
			return ours.Counters().Malformed == 1 && ours.Counters().Unmatched > 0
		})
		if ours.Add(neighbor(10, "fe80::2"), netip.Addr{}, Timers{}) == nil || ours.Add(neighbor(0, "fe80::2"), netip.Addr{}, patient) == nil {
			t.Error("a bad session was added")
		}
	})
}

const birdConfig = `router id 192.0.2.2;
protocol device {}
protocol bfd {
	interface "wire" { interval 60 ms; multiplier 40; };
	neighbor 192.0.2.1 dev "wire";
	neighbor fe80::1 dev "wire" local fe80::2;
}
`

type peerNode struct{ *nettest.Namespace }

func (n peerNode) Start(command *exec.Cmd) (process *netlab.Process, err error) {
	n.Do(func() { err = command.Start() })
	if err != nil {
		return nil, err
	}
	return netlab.Watch(command), nil
}

func TestAgainstBIRD(t *testing.T) {
	testenv.Program(t, "bird")
	nettest.Isolate(t, func(here *nettest.Namespace) {
		there := nettest.New(t)
		here.Connect(there, "wire", 10)
		here.IP("addr add 192.0.2.1/24 dev wire")
		there.IP("addr add 192.0.2.2/24 dev wire")
		bird := peers.Start(t, peerNode{there}, peers.BIRD(birdConfig))
		awaitBIRD := func(text string) {
			t.Helper()
			nettest.Eventually(t, "BIRD shows both sessions with "+text, func() bool {
				output, _ := bird.Try("show bfd sessions")
				return strings.Count(output, text) == 2
			})
		}

		both := []sdk.Neighbor{neighbor(10, "192.0.2.2"), neighbor(10, "fe80::2")}
		ours := serve(t, here, patient, both...)
		ours.expect(t, 2, true, false)
		awaitBIRD(" 2.400")
		for _, who := range both {
			nettest.Check(t, ours.Add(who, netip.Addr{}, Timers{Transmit: 100 * ms, Receive: 70 * ms, Multiplier: 30}))
		}
		awaitBIRD(" 0.070    3.000")
		awaitBIRD(" Up ")
		if len(ours.changes) > 0 {
			t.Errorf("new timers disturbed a session: %+v", <-ours.changes)
		}

		ours.Close()
		awaitBIRD(" Down ")
		ours = serve(t, here, patient, both...)
		ours.expect(t, 2, true, false)
		nettest.Eventually(t, "BIRD sends at full rate", func() bool {
			return !slices.ContainsFunc(ours.Sessions(), func(s Status) bool { return s.Remote.State != Up })
		})
		bird.Kill()
		ours.expect(t, 2, false, true)
	})
}

// BenchmarkUnderLoad runs a session for ten seconds beside goroutines that do
// nothing but allocate, then silences the peer.
func BenchmarkUnderLoad(b *testing.B) {
	for _, load := range []struct {
		interval time.Duration
		busy     int
	}{{10 * ms, 3}, {10 * ms, 8}} {
		b.Run(fmt.Sprintf("3x%s/busy=%d", load.interval, load.busy), func(b *testing.B) {
			for range b.N {
				runUnderLoad(b, Timers{load.interval, load.interval, 3}, load.busy)
			}
		})
	}
}

func runUnderLoad(b *testing.B, timers Timers, busy int) {
	here, there := nettest.New(b), nettest.New(b)
	here.Connect(there, "wire", 10)
	ours := serve(b, here, timers, neighbor(10, "fe80::2"))
	serve(b, there, timers, neighbor(1010, "fe80::1"))
	ours.expect(b, 1, true, false)
	var stop atomic.Bool
	for range busy {
		go func() {
			kept := make([][]byte, 10_000)
			for i := 0; !stop.Load(); i++ {
				kept[i%len(kept)] = make([]byte, 1000)
			}
		}()
	}
	time.Sleep(10 * time.Second)
	stop.Store(true)
	b.ReportMetric(float64(ours.Sessions()[0].FailureTransitions), "false-failures")
	nettest.Eventually(b, "the session is up", func() bool { return ours.Sessions()[0].State == Up })
	there.IP("addr del fe80::2/64 dev wire")
	nettest.Eventually(b, "the session is down", func() bool { return ours.Sessions()[0].State != Up })
	status := ours.Sessions()[0]
	b.ReportMetric(status.LastFailure.Sub(status.LastReceived).Seconds()*1000, "detection-ms")
}
