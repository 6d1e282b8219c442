package host

import (
	"fmt"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/outside"
	"github.com/weftnos/weft/plugins/sdk"
)

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// privateMemory returns the megabytes that a process shares with no other.
func privateMemory(pid int) (total float64) {
	rollup, _ := os.ReadFile(fmt.Sprintf("/proc/%d/smaps_rollup", pid))
	for line := range strings.Lines(string(rollup)) {
		var name string
		var kilobytes float64
		if _, err := fmt.Sscan(line, &name, &kilobytes); err == nil && strings.HasPrefix(name, "Private_") {
			total += kilobytes * 1024 / 1e6
		}
	}
	return total
}

// BenchmarkExample measures a real plugin: the time from Run to its first
// effects, and its memory after 10,000 packets while others share its binary.
func BenchmarkExample(b *testing.B) {
	const instances, packets = 10, 10_000
	binary := outside.Example(b).Build(b)
	for b.Loop() {
		var starting time.Duration
		var r *rig
		for range instances {
			r = newRig(b)
			r.must(os.Symlink(binary, r.path("trail")))
			began := time.Now()
			r.run("trail")
			next[Effects](r)
			starting += time.Since(began)
		}
		for range packets {
			r.instance.Send(0, sdk.Packet{From: sdk.Neighbor{Addr: netip.IPv6Loopback()}, Payload: make([]byte, 100)})
			next[Effects](r)
		}
		b.ReportMetric(milliseconds(starting/instances), "ms/start")
		b.ReportMetric(privateMemory(r.instance.Status().PID), "MB-private")
	}
}

func BenchmarkScan(b *testing.B) {
	for b.Loop() {
		r := newRig(b, "a", "b", "c", "d", "e", "f", "g")
		for _, unit := range []string{"ms/cold", "ms/cached"} {
			r.reopen()
			began := time.Now()
			r.must(r.Scan()[6].Err)
			b.ReportMetric(milliseconds(time.Since(began)), unit)
		}
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	const trips = 10_000
	r := newRig(b, "puppet")
	r.run("puppet")
	for b.Loop() {
		for range trips {
			r.ask("nothing", 0)
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(trips*b.N), "µs/trip")
}

func BenchmarkMillionRoutesBothWays(b *testing.B) {
	for b.Loop() {
		r := newRig(b, "puppet")
		r.run("puppet")
		r.syncRoutes(1_000_000)
	}
}

func BenchmarkFrozenPlugin(b *testing.B) {
	for b.Loop() {
		r := newRig(b, "puppet")
		r.run("puppet")
		r.ask("nothing", 0)
		began := time.Now()
		r.must(syscall.Kill(r.instance.Status().PID, syscall.SIGSTOP))
		next[Exited](r)
		r.started()
		b.ReportMetric(time.Since(began).Seconds(), "s/replacement")
	}
}
