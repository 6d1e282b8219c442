//go:build linux

package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

func describeMachine() string {
	var memory unix.Sysinfo_t
	_ = unix.Sysinfo(&memory) // It fails only on a bad argument.
	cpus, _ := os.ReadFile("/proc/cpuinfo")
	kernel, _ := os.ReadFile("/proc/sys/kernel/osrelease")
	const release = `(\d+(?:\.\d+)+)`
	return fmt.Sprintf("%d CPUs (%s, %s), %.0f GB, Linux %s, %s; FRR %s, BIRD %s, babeld %s",
		runtime.NumCPU(), find(`model name\s*: (.*)`, cpus), runtime.GOARCH, float64(memory.Totalram)*float64(memory.Unit)/1e9,
		find(release, kernel), runtime.Version(),
		find(release, say("/usr/lib/frr/zebra", "--version")), find(release, say("bird", "--version")), find(release, say("babeld", "-V")))
}

func describeCommit() string {
	return find(`^([0-9a-f]+)\n$`, say("git", "rev-parse", "--short", "HEAD"))
}

func say(program string, args ...string) []byte {
	output, _ := exec.Command(program, args...).CombinedOutput()
	return output
}

func find(pattern string, text []byte) string {
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return strings.TrimSpace(string(match[1]))
	}
	return "unknown"
}

// awaitQuiet gives the kernel a moment to clear away the last part's
// namespaces. It returns the percentage of the CPUs that is still in use.
func awaitQuiet(ctx context.Context) (busy int) {
	const tries, sample, quiet = 8, 500 * time.Millisecond, 5
	for try := 0; try < tries && ctx.Err() == nil; try++ {
		idleBefore, allBefore := cpuTicks()
		time.Sleep(sample)
		idle, all := cpuTicks()
		if busy = 100 - 100*(idle-idleBefore)/cmp.Or(all-allBefore, 1); busy <= quiet {
			break
		}
	}
	return busy
}

func cpuTicks() (idle, all int) {
	const idleColumn, waitColumn = 3, 4
	stat, _ := os.ReadFile("/proc/stat")
	for column, field := range strings.Fields(find(`^cpu((?: +\d+){8})`, stat)) {
		ticks, _ := strconv.Atoi(field)
		if all += ticks; column == idleColumn || column == waitColumn {
			idle += ticks
		}
	}
	return idle, all
}
