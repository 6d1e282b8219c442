//go:build linux

package netlab

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// stopGrace is how long a process has between SIGTERM and SIGKILL.
const stopGrace = 10 * time.Second

// Process is a program that runs within a node.
type Process struct {
	*os.Process
	done chan struct{}
	err  error
}

// Watch takes over the waiting for a command that has started.
func Watch(command *exec.Cmd) *Process {
	p := &Process{Process: command.Process, done: make(chan struct{})}
	go func() {
		p.err = command.Wait()
		close(p.done)
	}()
	return p
}

// Done is closed once the process has ended.
func (p *Process) Done() <-chan struct{} { return p.done }

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Wait returns how the process ended, as [exec.Cmd.Wait] does.
func (p *Process) Wait() error {
	<-p.done
	return p.err
}

// Stop asks the process to end, even if frozen, and kills it if it will not.
func (p *Process) Stop() {
	_ = p.Signal(unix.SIGTERM)
	_ = p.Signal(unix.SIGCONT)
	select {
	case <-p.done:
	case <-time.After(stopGrace):
		_ = p.Kill()
		<-p.done
	}
}

// residents returns the other processes that live in any of the namespaces.
func residents(namespaces []*namespace) []int {
	inodes := map[uint64]bool{}
	var stat unix.Stat_t
	for _, ns := range namespaces {
		if unix.Fstat(int(ns.file.Fd()), &stat) == nil {
			inodes[stat.Ino] = true
		}
	}
	var pids []int
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		if err == nil && pid != os.Getpid() && unix.Stat(procPath(pid, "ns/net"), &stat) == nil && inodes[stat.Ino] {
			pids = append(pids, pid)
		}
	}
	return pids
}

func procPath(pid int, name string) string { return fmt.Sprintf("/proc/%d/%s", pid, name) }

// killResidents ends what would keep the namespaces alive, such as a program
// that put itself in the background.
func killResidents(namespaces []*namespace) {
	for deadline := time.Now().Add(stopGrace); time.Now().Before(deadline); time.Sleep(pollInterval) {
		pids := residents(namespaces)
		if len(pids) == 0 {
			return
		}
		for _, pid := range pids {
			_ = unix.Kill(pid, unix.SIGKILL)
		}
	}
}

// Processes returns the ids of all that runs within the node.
func (n *Node) Processes() []int { return residents([]*namespace{n.ns}) }

// PluginPID returns the process of a plugin, or 0 while there is none.
func (n *Node) PluginPID(plugin string) int {
	for _, pid := range n.Processes() {
		arguments, _ := os.ReadFile(procPath(pid, "cmdline"))
		program, _, _ := bytes.Cut(arguments, []byte{0})
		if filepath.Base(string(program)) == "weft-"+plugin {
			return pid
		}
	}
	return 0
}

// Memory is the bytes that all of a node's processes hold.
type Memory struct {
	// Private leaves out pages shared with other processes, such as code.
	Private, Resident uint64
}

// Memory measures the node's processes.
func (n *Node) Memory() Memory {
	var memory Memory
	for _, pid := range n.Processes() {
		rollup, _ := os.ReadFile(procPath(pid, "smaps_rollup"))
		for line := range strings.Lines(string(rollup)) {
			var name string
			var kilobytes uint64
			_, _ = fmt.Sscan(line, &name, &kilobytes)
			switch name {
			case "Private_Clean:", "Private_Dirty:":
				memory.Private += kilobytes << 10
			case "Rss:":
				memory.Resident += kilobytes << 10
			}
		}
	}
	return memory
}
