package bfd

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/udp"
)

const (
	// readsPerTurn keeps a flood from holding up our own transmissions.
	readsPerTurn = 4 * MaxSessions
	longestWait  = time.Hour
)

// loop is the thread that receives packets and runs the timers.
type loop struct {
	socket    int
	wakeup    wakeup
	pacemaker *pacemaker
	done      chan struct{}
}

func startLoop(s *Server) (_ *loop, err error) {
	l := &loop{done: make(chan struct{})}
	if l.socket, err = udp.Open(controlPort, true); err != nil {
		return nil, err
	}
	if l.wakeup, err = newWakeup(); err != nil {
		unix.Close(l.socket)
		return nil, err
	}
	if l.pacemaker, err = startPacemaker(); err != nil {
		unix.Close(l.socket)
		l.wakeup.close()
		return nil, err
	}
	go l.run(s)
	return l, nil
}

func (l *loop) run(s *Server) {
	defer close(l.done)
	takeUrgentThread()
	buf := make([]byte, 256)
	watched := &[2]unix.PollFd{{Fd: int32(l.socket), Events: unix.POLLIN}, {Fd: int32(l.wakeup), Events: unix.POLLIN}}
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
		if poll(watched, min(max(wait, 0), longestWait)) && watched[1].Revents != 0 {
			l.wakeup.clear()
		}
	}
}

// poll waits for input, and gives up its processor meanwhile. To get that back
// from an ordinary system call, the runtime would spend more CPU than BFD does.
//
//go:nosplit
//go:norace
func poll(watched *[2]unix.PollFd, wait time.Duration) (ready bool) {
	timeout := timespec{int(wait / time.Second), int(wait % time.Second)}
	enterSyscall()
	count, _, errno := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(watched)), 2, uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
	exitSyscall()
	return errno == 0 && count > 0
}

// stop waits for a loop whose server is closed.
func (l *loop) stop() {
	l.wakeup.signal()
	<-l.done
	l.pacemaker.stop()
	l.wakeup.close()
	unix.Close(l.socket)
}
