package pulse

import (
	"os"
	"strconv"
	"time"
)

const slack = time.Millisecond

// Relax lets the kernel end the sleeps of this process and its children a
// little late. Otherwise the runtime's monitor wakes every 20 µs while an event
// is handled. It needs CAP_SYS_NICE, and does nothing without.
func Relax() {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		_ = os.WriteFile("/proc/"+thread.Name()+"/timerslack_ns", strconv.AppendInt(nil, slack.Nanoseconds(), 10), 0)
	}
}
