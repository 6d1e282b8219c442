//go:build linux

package device

import (
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/dsdv/internal/bridge"
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// pipe is a link whose far end takes frames only when asked.
type pipe struct {
	*link
	farEnd   int
	batch    batch
	counters bridge.Counters
	frame    [1400]byte
}

func newPipe(t *testing.T) *pipe {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	p := &pipe{link: newLink(sdk.Device{}, os.NewFile(uintptr(ends[0]), "link")), farEnd: ends[1]}
	t.Cleanup(func() {
		p.file.Close()
		unix.Close(p.farEnd)
	})
	return p
}

func (p *pipe) push(priority wire.Priority, count int) {
	p.frame[0] = byte(priority)
	for range count {
		p.queues[priority].push(nil, p.frame[:])
	}
}

func (p *pipe) take(into []wire.Priority) []wire.Priority {
	for {
		if _, errno := transfer(unix.SYS_READ, p.farEnd, p.frame[:]); errno != 0 {
			return into
		}
		into = append(into, wire.Priority(p.frame[0]))
	}
}

func TestFullLinkServesPrioritiesInOrder(t *testing.T) {
	p := newPipe(t)
	p.push(wire.Bulk, queueLength+10)
	if errno := p.flush(&p.batch, &p.counters); errno != unix.EAGAIN {
		t.Fatalf("the link did not fill: %v", errno)
	}
	early := len(p.take(nil))
	for _, priority := range []wire.Priority{wire.Interactive, wire.Voice, wire.Video} {
		p.push(priority, 30)
	}
	var order []wire.Priority
	for full := true; full; {
		full = p.flush(&p.batch, &p.counters) != 0
		order = p.take(order)
	}
	if slices.Reverse(order); !slices.IsSorted(order) || early+len(order) != queueLength+90 {
		t.Errorf("after %d frames, these came, last first: %v", early, order)
	}
}

func TestQueueingAndSendingAllocateNothing(t *testing.T) {
	p, taken := newPipe(t), make([]wire.Priority, 0, 8)
	allocations := testing.AllocsPerRun(20, func() {
		p.push(wire.Video, 8)
		if errno := p.flush(&p.batch, &p.counters); errno != 0 || len(p.take(taken)) != 8 {
			t.Errorf("frames went missing: %v", errno)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a run", allocations)
	}
}
