package bfd

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/core/internal/udp"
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
			l.wakeup.clear()
		}
	}
}

// stop waits for a loop whose server is closed.
func (l *loop) stop() {
	l.wakeup.signal()
	<-l.done
	l.pacemaker.stop()
	l.wakeup.close()
	unix.Close(l.socket)
}
