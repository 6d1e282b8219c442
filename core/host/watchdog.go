package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	watchdogTick = 400 * time.Millisecond
	// patience is how long a plugin may leave a health check unanswered.
	patience = 4 * watchdogTick
	// servicePatience allows for a library with locks and work of its own.
	servicePatience = 20 * watchdogTick
	// starvedPatience holds even for a process that is never given a processor.
	starvedPatience = time.Minute
	// clockTick is the unit of processor time in /proc.
	clockTick = 10 * time.Millisecond
)

// watchdog notices a process that has stopped answering. Health checks pass
// through the loop that calls Handle, so a wedged call fails them too.
//
// It counts only time that the plugin could have used: none while the daemon is
// behind or paused, and none while the plugin waits for a processor or a disk.
type watchdog struct {
	pid      int
	patience time.Duration
	heard    atomic.Bool
	holding  atomic.Bool
}

func newWatchdog(pid int, role sdk.Role) *watchdog {
	if role == sdk.Service {
		return &watchdog{pid: pid, patience: servicePatience}
	}
	return &watchdog{pid: pid, patience: patience}
}

// hold notes an answer, and stops the count until it has been dealt with.
func (w *watchdog) hold() { w.holding.Store(true) }

func (w *watchdog) release() {
	w.heard.Store(true)
	w.holding.Store(false)
}

// watch returns why the process should be killed, or nil when ctx ends.
func (w *watchdog) watch(ctx context.Context, ping func()) error {
	ticker := time.NewTicker(watchdogTick)
	defer ticker.Stop()
	var silent, charged, used time.Duration
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
		if w.holding.Load() || w.heard.Swap(false) {
			silent, charged = 0, 0
			continue
		}
		if silent += watchdogTick; silent == watchdogTick {
			used = 0
			ping()
			continue
		}
		now := inspect(w.pid)
		switch {
		case !now.runnable:
			charged += watchdogTick
		case used > 0:
			charged += min(now.used-used, watchdogTick)
		}
		used = now.used
		if now.stopped && charged >= patience {
			return errors.New("the plugin is frozen: its process is stopped")
		}
		if charged >= w.patience || silent >= starvedPatience {
			return fmt.Errorf("the plugin hangs: no answer for %v", silent)
		}
	}
}

// activity is what the scheduler says of a process.
type activity struct {
	runnable, stopped bool
	used              time.Duration
}

func inspect(pid int) (a activity) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/stat", pid))
	for _, thread := range threads {
		text, _ := os.ReadFile(thread)
		// After the name in brackets come the state, and utime and stime as
		// the 12th and 13th fields: see proc_pid_stat(5).
		fields := strings.Fields(string(text[bytes.LastIndexByte(text, ')')+1:]))
		if len(fields) < 13 {
			continue
		}
		a.runnable = a.runnable || fields[0] == "R" || fields[0] == "D"
		a.stopped = a.stopped || fields[0] == "T"
		for _, field := range fields[11:13] {
			ticks, _ := strconv.Atoi(field)
			a.used += time.Duration(ticks) * clockTick
		}
	}
	return a
}
