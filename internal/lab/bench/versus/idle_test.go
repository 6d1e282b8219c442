//go:build linux

package versus

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// reportIdle gives the mean node's cost while nothing happens. Its traffic is
// whole Ethernet frames, the kernel's own among them.
// It returns the cores that all nodes keep busy.
func (n *network) reportIdle(b *testing.B, settling, window time.Duration) (cores float64) {
	time.Sleep(settling)
	pids := n.processes()
	began, sent, spent := time.Now(), n.bytesSent(), cpuTime(b, pids)
	time.Sleep(window)
	nodeSeconds := time.Since(began).Seconds() * float64(len(n.Nodes))
	report(b, float64(n.bytesSent()-sent)/nodeSeconds, "B/s")
	share := (cpuTime(b, pids) - spent).Seconds() / nodeSeconds
	report(b, 100*share, "%CPU")
	var private uint64
	for _, node := range n.Nodes {
		private += node.Memory().Private
	}
	report(b, float64(private)/1e6/float64(len(n.Nodes)), "MB")
	return share * float64(len(n.Nodes))
}

// awaitCalm waits out the work that a fault has caused. It would starve the next
// trial's probes, and those that are never sent are not lost.
func (n *network) awaitCalm(idleCores float64) {
	const window, margin = time.Second, 0.3
	time.Sleep(n.rest)
	pids := n.processes()
	labtest.Await(n.tb, "the network to calm down", func() bool {
		before := cpuTime(n.tb, pids)
		time.Sleep(window)
		return float64(cpuTime(n.tb, pids)-before)/float64(window) < idleCores+margin
	})
}

func (n *network) processes() (pids []int) {
	for _, node := range n.Nodes {
		pids = append(pids, node.Processes()...)
	}
	return pids
}

func (n *network) bytesSent() (total uint64) {
	for _, node := range n.Nodes {
		for _, port := range node.Ports {
			device, err := node.Netlink().LinkByName(port.Name)
			labtest.Check(n.tb, err)
			total += device.Attrs().Statistics.TxBytes
		}
	}
	return total
}

// cpuTime reads the processes' own clocks, as clock_getcpuclockid(3) names
// them. The ticks of /proc are too coarse for an idle daemon.
func cpuTime(tb testing.TB, pids []int) (total time.Duration) {
	const schedulerClock = 2
	for _, pid := range pids {
		var spent unix.Timespec
		if err := unix.ClockGettime(int32(^pid<<3|schedulerClock), &spent); err != nil {
			tb.Fatalf("process %d has gone: %v", pid, err)
		}
		total += time.Duration(spent.Nano())
	}
	return total
}
