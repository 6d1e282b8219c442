package bfd

import (
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// maxStandIn is how long a stalled process is still vouched for.
	maxStandIn = 2 * time.Second

	// Values of beat.due that are no time.
	resting, claimed = 0, -1
)

// pacemaker repeats a session's last packet when the next one is late.
//
// With more busy goroutines than processors, the Go scheduler leaves any other
// waiting for tens of milliseconds, which a peer would take for a failure. So
// this thread tells the runtime that it is in a system call, and stays there:
// it needs no processor, and not even the garbage collector stops it. In return
// it may neither allocate, grow its stack nor write a pointer.
type pacemaker struct {
	beats [MaxSessions]beat
	// used is how many beats have ever been handed out, or -1 to stop.
	used   int32
	free   []*beat
	wakeup wakeup
	done   chan struct{}
}

// beat is a session's repeated packet. Whoever sets due to claimed may use the
// other fields. Times are nanoseconds of the monotonic clock.
type beat struct {
	_                    [0]atomic.Int64 // Aligns due on 32-bit machines.
	due, until, interval int64
	socket               uintptr
	message              *unix.Msghdr
}

func startPacemaker() (*pacemaker, error) {
	wakeup, err := newWakeup()
	if err != nil {
		return nil, err
	}
	p := &pacemaker{wakeup: wakeup, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		if !raceDetector { // Its bookkeeping cannot run outside the scheduler.
			takeUrgentThread()
			p.run()
		}
	}()
	return p, nil
}

func (p *pacemaker) stop() {
	atomic.StoreInt32(&p.used, -1)
	p.wakeup.signal()
	<-p.done
	p.wakeup.close()
}

func (p *pacemaker) acquire() (b *beat) {
	if last := len(p.free) - 1; last >= 0 {
		b, p.free = p.free[last], p.free[:last]
		return b
	}
	return &p.beats[atomic.AddInt32(&p.used, 1)-1]
}

func (p *pacemaker) release(b *beat) {
	b.rest()
	p.free = append(p.free, b)
}

// arm has a message sent at an interval, from one interval after now.
func (p *pacemaker) arm(b *beat, socket int, message *unix.Msghdr, interval time.Duration) {
	now := monotonic()
	before := b.claim()
	b.socket, b.message, b.interval, b.until = uintptr(socket), message, int64(interval), now+int64(maxStandIn)
	due := now + b.interval
	atomic.StoreInt64(&b.due, due)
	if before == resting || due < before {
		p.wakeup.signal()
	}
}

func (b *beat) rest() {
	b.claim()
	atomic.StoreInt64(&b.due, resting)
}

// claim returns when the beat was due.
func (b *beat) claim() int64 {
	for {
		due := atomic.LoadInt64(&b.due)
		if due != claimed && atomic.CompareAndSwapInt64(&b.due, due, claimed) {
			return due
		}
		runtime.Gosched()
	}
}

//go:linkname enterSyscall runtime.entersyscallblock
func enterSyscall()

//go:linkname exitSyscall runtime.exitsyscall
func exitSyscall()

//go:nosplit
func (p *pacemaker) run() {
	watched := unix.PollFd{Fd: int32(p.wakeup), Events: unix.POLLIN}
	var count uint64
	enterSyscall()
	for used := atomic.LoadInt32(&p.used); used >= 0; used = atomic.LoadInt32(&p.used) {
		now, wait := monotonic(), int64(longestWait)
		for i := range used {
			if due := p.beats[i].pulse(now); due > now {
				wait = min(wait, due-now)
			}
		}
		timeout := timespec{int(wait / 1e9), int(wait % 1e9)}
		ready, _, _ := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched)), 1, uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
		if ready == 1 {
			_, _, _ = syscall.RawSyscall(unix.SYS_READ, uintptr(p.wakeup), uintptr(unsafe.Pointer(&count)), unsafe.Sizeof(count))
		}
	}
	exitSyscall()
}

// pulse sends the message if it is due, and returns when it next will be.
//
//go:nosplit
func (b *beat) pulse(now int64) int64 {
	due := atomic.LoadInt64(&b.due)
	if due == resting || due > now {
		return due
	}
	if due == claimed || !atomic.CompareAndSwapInt64(&b.due, due, claimed) {
		return now + int64(minInterval)
	}
	due = resting
	if now < b.until {
		_, _, _ = syscall.RawSyscall(unix.SYS_SENDMSG, b.socket, uintptr(unsafe.Pointer(b.message)), unix.MSG_DONTWAIT)
		due = now + b.interval
	}
	atomic.StoreInt64(&b.due, due)
	return due
}

// timespec is the kernel's on 32-bit and 64-bit machines alike.
type timespec struct{ seconds, nanoseconds int }

//go:nosplit
func monotonic() int64 {
	var now timespec
	_, _, _ = syscall.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&now)), 0)
	return int64(now.seconds)*1e9 + int64(now.nanoseconds)
}
