//go:build linux

package netlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const (
	pollInterval = 10 * time.Millisecond
	startTimeout = time.Minute
	// logTail is how many lines explain a failed start.
	logTail = 8
)

var errEarlyExit = errors.New("exit status 0")

func (n *Node) socket() string { return filepath.Join(n.Dir, "gnmi.sock") }

// Target is the address of the daemon's gNMI server.
func (n *Node) Target() string { return "unix://" + n.socket() }

// StateDir is the daemon's state directory.
func (n *Node) StateDir() string { return filepath.Join(n.Dir, "state") }

// LogFile holds the output of every daemon that the node has run.
func (n *Node) LogFile() string { return filepath.Join(n.Dir, "weftd.log") }

// Log returns the last lines of the log.
func (n *Node) Log(lines int) string {
	text, _ := os.ReadFile(n.LogFile())
	all := strings.Split(strings.TrimSpace(string(text)), "\n")
	return strings.Join(all[max(0, len(all)-lines):], "\n")
}

// Daemon returns the last daemon started, which may have ended, or nil.
func (n *Node) Daemon() *Process {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.daemon
}

// StartDaemon starts weftd with [Node.Args], and waits until it serves gNMI.
func (n *Node) StartDaemon(ctx context.Context) error {
	if err := n.launch(); err != nil {
		return err
	}
	return n.awaitReady(ctx)
}

// StopDaemon ends weftd in good order, if it runs.
func (n *Node) StopDaemon() {
	if daemon := n.Daemon(); daemon != nil {
		daemon.Stop()
	}
}

func (n *Node) launch() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.daemon != nil && n.daemon.Running() {
		return fmt.Errorf("node %s already runs a daemon", n.Name)
	}
	log, err := os.OpenFile(n.LogFile(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	command := exec.Command(n.lab.options.Daemon, n.Args...)
	command.Env = append(os.Environ(), n.Env...)
	command.Stdout, command.Stderr = log, log
	if n.daemon, err = n.Start(command); err != nil {
		return fmt.Errorf("node %s: %w", n.Name, err)
	}
	return nil
}

func (n *Node) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	daemon := n.Daemon()
	for {
		if conn, err := net.Dial("unix", n.socket()); err == nil {
			return conn.Close()
		}
		select {
		case <-daemon.Done():
			return fmt.Errorf("the daemon of node %s ended (%w):\n%s", n.Name, cmp.Or(daemon.Wait(), errEarlyExit), n.Log(logTail))
		case <-ctx.Done():
			return fmt.Errorf("waiting for the daemon of node %s: %w", n.Name, ctx.Err())
		case <-time.After(pollInterval):
		}
	}
}
