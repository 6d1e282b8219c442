//go:build linux

package device

import (
	"encoding/binary"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// frameBuffer holds the largest frame of a jumbo link, with room to see
	// that a frame was larger.
	frameBuffer = 9216 + 128
	// fullRetry is how many milliseconds to wait for a link whose own queue is
	// full, of which poll says nothing.
	fullRetry = 1
)

// pump is the goroutine that moves frames.
type pump struct {
	*Protocol
	// bell is an eventfd that ends the pump's poll.
	bell    int
	stopped bool

	polled            []unix.PollFd
	buffers           [batchSize][frameBuffer]byte
	inbound, outbound batch
}

func startPump(p *Protocol) (*pump, error) {
	bell, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, fmt.Errorf("making an eventfd: %w", err)
	}
	u := &pump{Protocol: p, bell: bell}
	for i := range u.buffers {
		u.inbound.set(i, u.buffers[i][:])
	}
	go u.run()
	return u, nil
}

// interrupt has the pump look at the devices afresh.
func (u *pump) interrupt() {
	_, _ = unix.Write(u.bell, binary.NativeEndian.AppendUint64(nil, 1)) // A full counter rings too.
}

// release closes a device. The kernel lets go of it when the poll ends.
func (u *pump) release(file *os.File) {
	file.Close()
	u.interrupt()
}

func (u *pump) stop() {
	u.stopped = true
	u.interrupt()
}

func (u *pump) run() {
	defer unix.Close(u.bell)
	for {
		timeout, running := u.turn()
		if !running {
			return
		}
		_, _ = unix.Poll(u.polled, timeout) // A signal only makes the next turn an idle one.
	}
}

// turn moves a batch from each ready device, and prepares the next poll.
func (u *pump) turn() (timeout int, running bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.stopped {
		return 0, false
	}
	now := time.Since(u.origin)
	if u.ready(u.bell) {
		_, _ = transfer(unix.SYS_READ, u.bell, u.buffers[0][:8])
	}
	if u.tap != nil && u.ready(u.tap.fd) {
		u.readTAP(now)
	}
	for _, l := range u.links {
		if u.ready(l.fd) {
			u.readLink(now, l)
		}
	}
	if u.node.Bridge.HostsChanged() {
		u.wake()
	}
	return u.flush(), true
}

func (u *pump) ready(fd int) bool {
	for _, polled := range u.polled {
		if int(polled.Fd) == fd {
			return polled.Revents&^unix.POLLOUT != 0
		}
	}
	return false
}

func (u *pump) readTAP(now time.Duration) {
	buffer := u.buffers[0][:]
	for range batchSize {
		switch size, errno := transfer(unix.SYS_READ, u.tap.fd, buffer); {
		case errno == unix.EAGAIN || errno == unix.EINTR:
			return
		case errno != 0:
			u.tap.failed = true
			u.wake()
			return
		case size >= len(buffer):
			u.node.Bridge.Counters.TooBig++
		default:
			u.node.Bridge.FromLAN(now, buffer[:size])
		}
	}
}

func (u *pump) readLink(now time.Duration, l *link) {
	// An error says that the link went down, which the core reports too.
	count, _ := u.inbound.move(unix.SYS_RECVMMSG, l.fd, batchSize)
	for i := range count {
		if message := &u.inbound.messages[i]; message.header.Flags&unix.MSG_TRUNC != 0 {
			u.node.Bridge.Counters.TooBig++
		} else {
			u.node.Bridge.FromLink(now, l.device.Interface, u.buffers[i][:message.length])
		}
	}
}

// flush sends what it can, lists what to wait for, and returns for how long.
func (u *pump) flush() (timeout int) {
	timeout = -1
	u.polled = append(u.polled[:0], unix.PollFd{Fd: int32(u.bell), Events: unix.POLLIN})
	if u.tap != nil && !u.tap.failed {
		u.polled = append(u.polled, unix.PollFd{Fd: int32(u.tap.fd), Events: unix.POLLIN})
	}
	for _, l := range u.links {
		wait := unix.PollFd{Fd: int32(l.fd), Events: unix.POLLIN}
		switch l.flush(&u.outbound, &u.node.Bridge.Counters) {
		case unix.EAGAIN:
			wait.Events |= unix.POLLOUT
		case unix.ENOBUFS:
			timeout = fullRetry
		}
		u.polled = append(u.polled, wait)
	}
	return timeout
}
