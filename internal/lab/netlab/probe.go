//go:build linux

package netlab

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	probeHeader = 8
	// maxProbes ends a stream that nobody stops.
	maxProbes = 10_000_000
	// lateness is how long a stopped stream waits for packets still under way.
	lateness = 300 * time.Millisecond
	// receiveBuffer holds seconds of probes, so a busy receiver loses none.
	receiveBuffer = 16 << 20
)

// ProbeOptions shape a stream. The zero value sends small unmarked IPv4
// packets, one a millisecond.
type ProbeOptions struct {
	Interval time.Duration
	DSCP     uint8
	IPv6     bool
	// Addr, when set, replaces the receiver's own address.
	Addr netip.Addr
	// Size is the UDP payload in bytes.
	Size int
}

// ProbeResult counts a stream's packets. One that could not be sent is lost.
type ProbeResult struct {
	Sent, Received, Lost, Duplicates int
	// LongestGap is the most packets lost in a row.
	LongestGap int
}

func (r ProbeResult) String() string {
	return fmt.Sprintf("%d of %d lost, at most %d in a row, %d duplicated", r.Lost, r.Sent, r.LongestGap, r.Duplicates)
}

// Probe is a one-way stream of numbered UDP packets.
type Probe struct {
	sender, receiver *net.UDPConn
	stop             func()
	sending          sync.WaitGroup
	stopping         sync.Once

	mu sync.Mutex
	// arrived has an element for each packet sent.
	arrived              []bool
	received, duplicates int
}

// StartProbe starts a stream, which runs until [Probe.Stop].
func StartProbe(from, to *Node, options ProbeOptions) (*Probe, error) {
	addr := cmp.Or(options.Addr, to.IPv4())
	if options.IPv6 {
		addr = cmp.Or(options.Addr, to.IPv6())
	}
	if !addr.IsValid() {
		return nil, fmt.Errorf("node %s has no address to probe", to.Name)
	}
	p := &Probe{}
	var senderErr, receiverErr error
	p.sender, senderErr = from.ListenUDP()
	p.receiver, receiverErr = to.ListenUDP()
	if err := cmp.Or(senderErr, receiverErr); err != nil {
		p.close()
		return nil, err
	}
	class := int(options.DSCP) << 2
	err := cmp.Or(
		setOption(p.sender, unix.IPPROTO_IP, unix.IP_TOS, class),
		setOption(p.sender, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, class),
	)
	if err != nil {
		p.close()
		return nil, err
	}
	enlargeBuffer(p.receiver)
	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	go p.receive()
	p.sending.Go(func() { p.send(ctx, netip.AddrPortFrom(addr, portOf(p.receiver)), options) })
	return p, nil
}

func setOption(conn syscall.Conn, level, option, value int) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var setErr error
	err = raw.Control(func(fd uintptr) { setErr = unix.SetsockoptInt(int(fd), level, option, value) })
	return cmp.Or(err, setErr)
}

// enlargeBuffer goes past the system's limit where it may.
func enlargeBuffer(conn syscall.Conn) {
	if setOption(conn, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil {
		_ = setOption(conn, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
	}
}

func (p *Probe) send(ctx context.Context, to netip.AddrPort, options ProbeOptions) {
	ticker := time.NewTicker(cmp.Or(options.Interval, time.Millisecond))
	defer ticker.Stop()
	packet := make([]byte, max(options.Size, probeHeader))
	for sequence := range uint64(maxProbes) {
		p.mu.Lock()
		p.arrived = append(p.arrived, false)
		p.mu.Unlock()
		binary.BigEndian.PutUint64(packet, sequence)
		_, _ = p.sender.WriteToUDPAddrPort(packet, to)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (p *Probe) receive() {
	var header [probeHeader]byte
	for {
		if _, err := p.receiver.Read(header[:]); err != nil {
			return
		}
		p.mu.Lock()
		switch sequence := binary.BigEndian.Uint64(header[:]); {
		case sequence >= uint64(len(p.arrived)):
		case p.arrived[sequence]:
			p.duplicates++
		default:
			p.arrived[sequence] = true
			p.received++
		}
		p.mu.Unlock()
	}
}

// Result counts the packets so far. Those still under way count as lost.
func (p *Probe) Result() ProbeResult {
	p.mu.Lock()
	defer p.mu.Unlock()
	result := ProbeResult{Sent: len(p.arrived), Received: p.received, Lost: len(p.arrived) - p.received, Duplicates: p.duplicates}
	gap := 0
	for _, arrived := range p.arrived {
		if gap++; arrived {
			gap = 0
		}
		result.LongestGap = max(result.LongestGap, gap)
	}
	return result
}

// Await returns once count more packets, all sent after the call, have arrived.
func (p *Probe) Await(ctx context.Context, count int) error {
	return p.awaitSince(ctx, p.Result().Sent, count)
}

func (p *Probe) awaitSince(ctx context.Context, first, count int) error {
	for p.arrivedSince(first) < count {
		select {
		case <-ctx.Done():
			return fmt.Errorf("probes do not arrive (%v): %w", p.Result(), ctx.Err())
		case <-time.After(pollInterval):
		}
	}
	return nil
}

func (p *Probe) arrivedSince(first int) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	count := 0
	for _, arrived := range p.arrived[first:] {
		if arrived {
			count++
		}
	}
	return count
}

// Stop ends the stream, waits for late packets and returns the final count.
func (p *Probe) Stop() ProbeResult {
	p.stopping.Do(p.finish)
	return p.Result()
}

func (p *Probe) finish() {
	p.stop()
	p.sending.Wait()
	last := p.Result().Sent - 1
	for quiet, seen := time.Now(), -1; p.arrivedSince(last) == 0 && time.Since(quiet) < lateness; time.Sleep(time.Millisecond) {
		if received := p.Result().Received; received != seen {
			quiet, seen = time.Now(), received
		}
	}
	p.close()
}

func (p *Probe) close() {
	for _, conn := range []*net.UDPConn{p.sender, p.receiver} {
		if conn != nil {
			conn.Close()
		}
	}
}

// Port is the UDP port to which the stream goes, by which a capture knows it.
func (p *Probe) Port() uint16 { return portOf(p.receiver) }
