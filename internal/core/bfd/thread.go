package bfd

import (
	"encoding/binary"
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

const threadNiceness = -15

// takeUrgentThread gives the goroutine a thread that other processes do not
// delay. It stays locked, so that no other goroutine inherits the priority.
func takeUrgentThread() {
	runtime.LockOSThread()
	// Without CAP_SYS_NICE the thread keeps the process's priority.
	_ = unix.Setpriority(unix.PRIO_PROCESS, unix.Gettid(), threadNiceness)
	// The rest of the daemon lets its timers run late.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
}

// wakeup is an eventfd that ends a thread's wait.
type wakeup int

func newWakeup() (wakeup, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return 0, fmt.Errorf("eventfd: %w", err)
	}
	return wakeup(fd), nil
}

func (w wakeup) signal() { _, _ = unix.Write(int(w), binary.NativeEndian.AppendUint64(nil, 1)) }

func (w wakeup) clear() { _, _ = unix.Read(int(w), make([]byte, 8)) }

func (w wakeup) close() { unix.Close(int(w)) }
