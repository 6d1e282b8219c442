package host

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// clockTick is the unit of processor time in /proc.
const clockTick = 10 * time.Millisecond

// activity is what the scheduler says of a plugin's process at one moment.
type activity struct {
	at                time.Time
	runnable, stopped bool
	used              time.Duration
	// queued is the time that its threads and the daemon's have waited for a
	// processor. In a long message each waits for the other.
	queued time.Duration
}

// chargeSince returns how much of a watchdog's tick the plugin could have used.
func (a activity) chargeSince(before activity) time.Duration {
	switch {
	case a.stopped:
		return watchdogTick
	case before.at.IsZero():
		return 0
	case a.runnable:
		return min(max(a.used-before.used, 0), watchdogTick)
	default:
		return min(max(a.at.Sub(before.at)-(a.queued-before.queued), 0), watchdogTick)
	}
}

func inspect(pid int) activity {
	a := activity{at: time.Now(), queued: queuedTime(pid) + queuedTime(os.Getpid())}
	for _, fields := range readThreads(pid, "stat") {
		// After the name come the state, and utime and stime as the 12th and
		// 13th fields: see proc_pid_stat(5).
		if len(fields) >= 13 {
			a.runnable = a.runnable || fields[0] == "R" || fields[0] == "D"
			a.stopped = a.stopped || fields[0] == "T"
			a.used += (number(fields[11]) + number(fields[12])) * clockTick
		}
	}
	return a
}

// queuedTime is 0 on a kernel without CONFIG_SCHED_INFO.
func queuedTime(pid int) (total time.Duration) {
	for _, fields := range readThreads(pid, "schedstat") {
		if len(fields) >= 2 {
			total += number(fields[1])
		}
	}
	return total
}

// readThreads returns the fields of a file of each thread, after any name in brackets.
func readThreads(pid int, file string) (threads [][]string) {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/%s", pid, file))
	for _, path := range paths {
		text, _ := os.ReadFile(path) // The thread may have ended.
		threads = append(threads, strings.Fields(string(text[bytes.LastIndexByte(text, ')')+1:])))
	}
	return threads
}

func number(field string) time.Duration {
	n, _ := strconv.ParseInt(field, 10, 64)
	return time.Duration(n)
}
