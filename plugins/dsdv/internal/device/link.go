//go:build linux

package device

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/dsdv/internal/bridge"
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// queueLength is the most frames of one priority that wait for a link.
	queueLength = 256
	// sendBuffer keeps the kernel's queue short. Frames then wait in ours, where
	// voice can pass bulk, and routing messages still find room.
	sendBuffer = 16 << 10
)

// queue is a ring of frames, whose buffers are used again.
type queue struct {
	frames       [queueLength][]byte
	first, count int
}

func (q *queue) at(i int) *[]byte { return &q.frames[(q.first+i)%queueLength] }

func (q *queue) push(head, frame []byte) bool {
	if q.count == queueLength {
		return false
	}
	slot := q.at(q.count)
	*slot = append(append((*slot)[:0], head...), frame...)
	q.count++
	return true
}

func (q *queue) pop(n int) {
	q.first, q.count = (q.first+n)%queueLength, q.count-n
	if q.count == 0 {
		q.first = 0 // The same few buffers then stay in the cache.
	}
}

// link is a packet socket and the frames that wait for it.
type link struct {
	handle
	queues [wire.Priorities]queue
}

func newLink(device sdk.Device, file *os.File) *link {
	l := &link{handle: newHandle(device, file)}
	_ = unix.SetsockoptInt(l.fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer) // Any socket allows a smaller one.
	return l
}

// flush sends the waiting frames, highest priority first. If the link is full it
// returns the kernel's word for that: EAGAIN or ENOBUFS.
func (l *link) flush(b *batch, counters *bridge.Counters) unix.Errno {
	for priority := len(l.queues) - 1; priority >= 0; priority-- {
		for q := &l.queues[priority]; q.count > 0; {
			count := min(q.count, batchSize)
			for i := range count {
				b.set(i, *q.at(i))
			}
			sent, errno := b.move(unix.SYS_SENDMMSG, l.fd, count)
			q.pop(sent)
			if errno == unix.EAGAIN || errno == unix.ENOBUFS && l.backlogged() {
				return errno
			}
			if errno != 0 {
				counters.DeviceErrors++
				q.pop(1)
			}
		}
	}
	return 0
}

// backlogged tells a full queue in the kernel from a filter that drops frames,
// which gives the same error and which waiting would not help.
func (l *link) backlogged() bool {
	waiting, err := unix.IoctlGetInt(l.fd, unix.SIOCOUTQ)
	return err == nil && waiting > 0
}

// ports carries out the bridge's decisions. The protocol's lock is held.
type ports struct{ *Protocol }

func (p ports) Deliver(frame []byte) {
	if p.tap == nil {
		return
	}
	if _, errno := transfer(unix.SYS_WRITE, p.tap.fd, frame); errno != 0 {
		p.node.Bridge.Counters.DeviceErrors++
	}
}

func (p ports) Transmit(index uint32, priority wire.Priority, head, frame []byte) {
	counters := &p.node.Bridge.Counters
	for _, l := range p.links {
		if l.device.Interface == index {
			if !l.queues[priority].push(head, frame) {
				counters.Dropped[priority]++
			}
			return
		}
	}
	counters.NoPath++
}
