package host

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/pulse"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	watchdogTick = 500 * time.Millisecond
	// patience is how long a plugin may leave a health check unanswered.
	patience = 3 * watchdogTick
	// servicePatience allows for a library with locks and work of its own.
	servicePatience = 16 * watchdogTick
	// starvedPatience holds even for a process that is never given a processor.
	starvedPatience = time.Minute
)

// watchdog notices a process that has stopped answering. Health checks pass
// through the loop that calls Handle, so a wedged call fails them too.
//
// It counts only time that the plugin could have used: none while the daemon is
// behind or paused, and none while either process waits for a processor.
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
	var silent, charged time.Duration
	var before activity
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-pulse.Next(watchdogTick):
		}
		if w.holding.Load() || w.heard.Swap(false) {
			silent, charged, before = 0, 0, activity{}
			continue
		}
		if silent += watchdogTick; silent == watchdogTick {
			ping()
			continue
		}
		now := inspect(w.pid)
		charged += now.chargeSince(before)
		before = now
		if now.stopped && charged >= patience {
			return errors.New("the plugin is frozen: its process is stopped")
		}
		if charged >= w.patience || silent >= starvedPatience {
			return fmt.Errorf("the plugin hangs: no answer for %v", silent)
		}
	}
}
