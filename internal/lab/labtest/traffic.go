//go:build linux

package labtest

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/testenv"
)

// ProbeOptions shape a stream of probes.
type ProbeOptions = netlab.ProbeOptions

// AwaitAllPairs waits until IPv4 and IPv6 pass between all connected routers,
// and to each prefix behind them.
func (l *Lab) AwaitAllPairs() {
	l.tb.Helper()
	Check(l.tb, netlab.AwaitPairs(Context(l.tb), l.AllPairs()))
}

// AwaitReach is [Lab.AwaitAllPairs] for both directions between two nodes,
// which may be hosts.
func (l *Lab) AwaitReach(a, b string) {
	l.tb.Helper()
	from, to := l.Node(a).Node, l.Node(b).Node
	pairs := append(netlab.Pairs(from, to), netlab.Pairs(to, from)...)
	if len(pairs) == 0 {
		l.tb.Fatalf("nodes %s and %s have no addresses of one IP version", a, b)
	}
	Check(l.tb, netlab.AwaitPairs(Context(l.tb), pairs))
}

// Probe is a one-way stream of numbered packets. Its Stop counts the loss.
type Probe struct {
	*netlab.Probe
	tb testing.TB
}

// Probe starts a stream, which ends with the test at the latest.
func (l *Lab) Probe(from, to string, options ProbeOptions) *Probe {
	l.tb.Helper()
	probe, err := netlab.StartProbe(l.Node(from).Node, l.Node(to).Node, options)
	Check(l.tb, err)
	l.tb.Cleanup(func() { probe.Stop() })
	return &Probe{probe, l.tb}
}

// Await returns once count more packets, all sent after the call, have arrived.
func (p *Probe) Await(count int) {
	p.tb.Helper()
	Check(p.tb, p.Probe.Await(Context(p.tb), count))
}

// WithoutLoss makes a change under traffic between all routers, and ends the
// test if a packet is lost. The pairs take turns at IPv4, IPv6 and each prefix.
func (l *Lab) WithoutLoss(what string, change func()) {
	l.tb.Helper()
	const packetsPerSecond, steady, shown = 1000, 3, 8
	var pairs []netlab.Pair
	for i, from := range l.Lab.Routers() {
		for j, to := range l.Lab.Routers() {
			if all := netlab.Pairs(from, to); i != j {
				pairs = append(pairs, all[(i+j)%len(all)])
			}
		}
	}
	interval := max(time.Duration(len(pairs))*time.Second/packetsPerSecond, 20*time.Millisecond)
	if testenv.Thorough() {
		interval /= 10
	}
	traffic, err := netlab.StartTraffic(pairs, interval)
	Check(l.tb, err)
	defer traffic.Stop()
	Check(l.tb, traffic.Await(Context(l.tb), steady))
	began := time.Now()
	change()
	took := time.Since(began)
	Check(l.tb, traffic.Await(Context(l.tb), steady))
	total, losses := traffic.Stop()
	l.tb.Logf("%s took %.1f s: %v", what, took.Seconds(), total)
	if len(losses) > 0 {
		l.tb.Fatalf("%s: %d pairs lost packets, such as\n%s", what, len(losses), strings.Join(losses[:min(len(losses), shown)], "\n"))
	}
}

// Capture records both directions of the link between two nodes, at node a.
func (l *Lab) Capture(a, b string) *netlab.Capture {
	l.tb.Helper()
	return l.Node(a).Capture(l.Port(a, b).Name)
}

// Count returns how many of the frames belong to the stream.
func (p *Probe) Count(frames []netlab.Frame) int {
	count := 0
	for _, frame := range frames {
		if packet, ok := frame.IP(); ok && packet.Destination.Port() == p.Port() {
			count++
		}
	}
	return count
}

// blockSize is prime, so that a misplaced segment cannot pass for the right one.
const blockSize = 262_139

// Transfer sends at least size bytes over TCP to an address of node to, checks
// that they arrive unchanged, and returns the rate in bits per second.
func (l *Lab) Transfer(from, to string, addr netip.Addr, size int) float64 {
	l.tb.Helper()
	sender, receiver := l.Connect(from, to, addr)
	defer sender.Close()
	defer receiver.Close()
	block := make([]byte, blockSize)
	_, _ = rand.Read(block) // It never fails.
	blocks := (size + blockSize - 1) / blockSize

	began := time.Now()
	go func() {
		for range blocks {
			if _, err := sender.Write(block); err != nil {
				return
			}
		}
	}()
	arrived := make([]byte, blockSize)
	for i := range blocks {
		if _, err := io.ReadFull(receiver, arrived); err != nil || !bytes.Equal(arrived, block) {
			l.tb.Fatalf("TCP from %s to %s: block %d of %d is missing or changed: %v", from, to, i, blocks, err)
		}
	}
	return float64(blocks*blockSize) * 8 / time.Since(began).Seconds()
}

// Connect returns both ends of a TCP connection to an address of node to.
func (l *Lab) Connect(from, to string, addr netip.Addr) (dialed, accepted net.Conn) {
	l.tb.Helper()
	var listener *net.TCPListener
	l.Node(to).Do(func() (err error) {
		listener, err = net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(addr, 0)))
		return err
	})
	defer listener.Close()
	deadline := time.Now().Add(Patience)
	Check(l.tb, listener.SetDeadline(deadline))
	l.Node(from).Do(func() (err error) {
		if dialed, err = net.DialTimeout("tcp", listener.Addr().String(), Patience); err != nil {
			return fmt.Errorf("node %s: %w", from, err)
		}
		return nil
	})
	l.tb.Cleanup(func() { dialed.Close() })
	accepted, err := listener.Accept()
	Check(l.tb, err)
	l.tb.Cleanup(func() { accepted.Close() })
	Check(l.tb, cmp.Or(dialed.SetDeadline(deadline), accepted.SetDeadline(deadline)))
	return dialed, accepted
}
