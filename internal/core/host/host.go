// Package host finds plugin binaries, and runs them contained and supervised.
//
// A [Host] answers questions about the plugins on disk; its methods may start a
// process, so an event loop should not call them. An [Instance] is a plugin
// kept running; its methods never block.
package host

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"sync"
)

// Options configures a [Host].
type Options struct {
	// Dirs are searched in order for binaries named weft-<name>.
	Dirs []string
	// StateDir is the daemon's own. The host uses its "host" and "recordings"
	// folders.
	StateDir string
	// Logger may be nil for the default.
	Logger *slog.Logger
	// User is the name or number of the user that plugins run as when the
	// daemon is root. Empty means "nobody".
	User string
	// Policies is the first value of [Host.SetPolicies].
	Policies map[string]Policy
}

// Policy is what an operator may set for one plugin.
type Policy struct {
	// Checksums are SHA-256 digests in hex. When there are any, the binary must
	// match one. A second lets an upgrade be approved before it is installed.
	Checksums []string
	// Record writes each instance's events and effects to a file.
	Record bool
}

// Host is the daemon's end of the plugin boundary.
type Host struct {
	dirs     []string
	stateDir string
	logger   *slog.Logger
	jail     jail

	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	policies map[string]Policy
	entries  map[string]*entry
}

// New returns a host, and removes the sockets that a killed one left behind.
// It never takes over, or signals, a process that it did not start.
func New(options Options) (*Host, error) {
	h := &Host{
		dirs:     options.Dirs,
		stateDir: options.StateDir,
		logger:   cmp.Or(options.Logger, slog.Default()),
		policies: maps.Clone(options.Policies),
		entries:  map[string]*entry{},
	}
	var err error
	if h.jail, err = newJail(options.User, h.logger); err != nil {
		return nil, err
	}
	if err := os.RemoveAll(h.socketDir()); err != nil {
		return nil, fmt.Errorf("removing old plugin sockets: %w", err)
	}
	if err := os.MkdirAll(h.socketDir(), 0o700); err != nil {
		return nil, fmt.Errorf("making the plugin socket directory: %w", err)
	}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	return h, nil
}

func (h *Host) socketDir() string { return filepath.Join(h.stateDir, "host", "sockets") }

// SetPolicies replaces every plugin's policy. A running instance whose policy
// changed is restarted in good order.
func (h *Host) SetPolicies(policies map[string]Policy) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.policies = maps.Clone(policies)
}

// Close kills every process that is left, and waits for them. It sends no
// further notices: for goodbyes, first use [Instance.Stop].
func (h *Host) Close() {
	h.cancel()
	h.running.Wait()
	h.mu.Lock()
	entries := maps.Clone(h.entries)
	h.mu.Unlock()
	for _, e := range entries {
		e.retireSpare()
	}
}
