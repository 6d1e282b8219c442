package bfd

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/core/internal/udp"
)

const (
	threadNiceness = -15
	// readsPerTurn keeps a flood from holding up our own transmissions.
	readsPerTurn = 4 * MaxSessions
	longestWait  = time.Hour
)

// loop waits in the kernel, not in the Go runtime, whose network poller and
// timers are served late when every processor is busy.
type loop struct {
	socket, wakeup int
	done           chan struct{}
}

func startLoop(s *Server) (*loop, error) {
	socket, err := udp.Open(controlPort, true)
	if err != nil {
		return nil, err
	}
	wakeup, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		unix.Close(socket)
		return nil, fmt.Errorf("eventfd: %w", err)
	}
	l := &loop{socket: socket, wakeup: wakeup, done: make(chan struct{})}
	go l.run(s)
	return l, nil
}

func (l *loop) run(s *Server) {
	defer close(l.done)
	runtime.LockOSThread() // For good, so that no other goroutine inherits the priority.
	// Without CAP_SYS_NICE the thread keeps the process's priority.
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), threadNiceness)

	buf := make([]byte, 256)
	watched := []unix.PollFd{{Fd: int32(l.socket), Events: unix.POLLIN}, {Fd: int32(l.wakeup), Events: unix.POLLIN}}
	for {
		// All that arrived before now is read before a timer can run out, so
		// our own delays are not taken for the peer's silence.
		now := time.Now()
		for range readsPerTurn {
			datagram, err := udp.Receive(l.socket, buf)
			if err != nil {
				break
			}
			s.receive(datagram)
		}
		wait, open := s.advance(now)
		if !open {
			return
		}
		timeout := unix.NsecToTimespec(int64(min(max(wait, 0), longestWait)))
		if _, err := unix.Ppoll(watched, &timeout, nil); err == nil && watched[1].Revents != 0 {
			_, _ = unix.Read(l.wakeup, buf)
		}
	}
}

func (l *loop) wake() {
	_, _ = unix.Write(l.wakeup, binary.NativeEndian.AppendUint64(nil, 1))
}

// stop waits for a loop whose server is closed.
func (l *loop) stop() {
	l.wake()
	<-l.done
	unix.Close(l.socket)
	unix.Close(l.wakeup)
}
