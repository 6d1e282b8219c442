package link

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// TrapName is the TUN interface that receives packets without a path.
	TrapName = "weft-miss"
	trapMTU  = 1500

	// ICMP errors are limited to a burst, and then to one in each interval.
	refusalBurst    = 50
	refusalInterval = 10 * time.Millisecond
)

var trapSysctls = []sysctl{
	// Without an address, the kernel sends nothing of its own here.
	{"net/ipv6/conf/*/addr_gen_mode", "1"},
	{"net/ipv6/conf/*/disable_ipv6", "0"},
	{"net/ipv4/conf/*/forwarding", "1"},
	{"net/ipv4/conf/*/rp_filter", "0"},
	{"net/ipv4/conf/*/send_redirects", "0"},
	// The node's own packets come back in by this interface.
	{"net/ipv4/conf/*/accept_local", "1"},
}

// Missed is an IP packet for which the kernel had no path.
type Missed struct {
	Source, Destination netip.Addr
	Packet              []byte
}

// Trap catches packets without a path. It is safe for concurrent use.
type Trap struct {
	caught func(Missed)

	mu     sync.Mutex
	closed bool
	file   *os.File
	index  uint32
	// refusedUntil is when the errors sent so far will have been paid for.
	refusedUntil time.Time
}

// NewTrap returns a trap that costs nothing until [Trap.Index] is called.
// caught runs on the trap's goroutine; it may keep the packet and may block.
func NewTrap(caught func(Missed)) *Trap { return &Trap{caught: caught} }

// Index returns the interface to route to, which it makes or raises if needed.
func (t *Trap) Index() (uint32, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return 0, os.ErrClosed
	}
	if t.file != nil {
		if err := raise(t.index, 0); !errors.Is(err, unix.ENODEV) {
			return t.index, err
		}
		t.file.Close()
		t.file = nil
	}
	file, index, err := openTunnel(TrapName, unix.IFF_TUN)
	if err != nil {
		return 0, fmt.Errorf("on-demand routing: %w", err)
	}
	for _, wanted := range trapSysctls {
		err = errors.Join(err, new(Sysctls).set(wanted, Interface{Name: TrapName}))
	}
	if err = errors.Join(err, raise(index, trapMTU)); err != nil {
		file.Close()
		return 0, fmt.Errorf("on-demand routing: preparing %s: %w", TrapName, err)
	}
	t.file, t.index = file, index
	go t.read(file)
	return index, nil
}

func (t *Trap) read(file *os.File) {
	buf := make([]byte, maxPacket)
	for {
		n, err := file.Read(buf)
		if err != nil {
			return
		}
		if missed, ok := parseMissed(bytes.Clone(buf[:n])); ok {
			t.caught(missed)
		}
	}
}

// Reinject has the kernel route a packet again, at the cost of one hop of its
// hop limit. If there is still no path, it is caught again.
func (t *Trap) Reinject(missed Missed) error {
	t.mu.Lock()
	file := t.file
	t.mu.Unlock()
	_, err := file.Write(missed.Packet)
	return err
}

// Refuse tells a packet's sender, from source, that its destination is
// unreachable. It does nothing beyond the rate limit, or where ICMP forbids it.
func (t *Trap) Refuse(missed Missed, source netip.Addr) error {
	if source.BitLen() != missed.Source.BitLen() {
		return fmt.Errorf("cannot answer %s from %s", missed.Source, source)
	}
	if !deservesError(missed) || !t.mayRefuse(time.Now()) {
		return nil
	}
	return t.Reinject(Missed{Packet: unreachable(missed, source)})
}

func (t *Trap) mayRefuse(now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	owed := max(t.refusedUntil.Sub(now), 0) + refusalInterval
	if owed > refusalBurst*refusalInterval {
		return false
	}
	t.refusedUntil = now.Add(owed)
	return true
}

// Close removes the interface.
func (t *Trap) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.closed = true
	if t.file == nil {
		return nil
	}
	return t.file.Close()
}
