package host

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/version"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

const (
	cacheVersion = 1
	// spareLife is how long a process that answered a question waits for the
	// next. At start-up one process then describes, validates and runs.
	spareLife       = 500 * time.Millisecond
	validateTimeout = 30 * time.Second
)

// description is what a binary says of itself. It is also the cache's format.
type description struct {
	Version   int
	Contract  int
	Daemon    string
	Build     build
	Info      sdk.Info
	Validates bool
}

func (d description) isOf(b build) bool {
	return d.Version == cacheVersion && d.Contract == contract.Version && d.Daemon == version.Version && d.Build == b
}

// entry is what the host knows about one plugin's name.
type entry struct {
	host *Host
	// logs is shared by the plugin's processes, so a restart does not refill it.
	logs *pluginLog

	mu       sync.Mutex
	known    description
	accepted [sha256.Size]byte
	spare    *process
	expiry   *time.Timer
}

func (h *Host) entry(name string) *entry {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.entries[name] == nil {
		h.entries[name] = &entry{host: h, logs: newPluginLog(h.logger.With("plugin", name))}
	}
	return h.entries[name]
}

// Describe returns a plugin's description, running its binary only if that has
// not been seen before.
func (h *Host) Describe(name string) (info sdk.Info, err error) {
	err = h.withPlugin(name, func(e *entry) error {
		info = e.known.Info
		return nil
	})
	return info, err
}

// Validate has a plugin check a configuration. It never uses a running
// instance, which a faulty check could bring down.
func (h *Host) Validate(name string, config []byte) error {
	return h.withPlugin(name, func(e *entry) error { return e.validate(config) })
}

// withPlugin calls use with the locked entry of a plugin's present binary.
func (h *Host) withPlugin(name string, use func(*entry) error) error {
	b, err := h.locate(name)
	if err != nil {
		return err
	}
	e := h.entry(name)
	e.mu.Lock()
	defer e.mu.Unlock()
	if _, err := e.describe(b); err != nil {
		return err
	}
	return use(e)
}

func (e *entry) describe(b build) (description, error) {
	if err := b.checkPermissions(); err != nil {
		return description{}, err
	}
	if e.known.isOf(b) {
		return e.known, nil
	}
	e.closeSpare()
	cache := filepath.Join(e.host.stateDir, "host", b.Name+".json")
	var found description
	if text, err := os.ReadFile(cache); err != nil || json.Unmarshal(text, &found) != nil || !found.isOf(b) {
		p, err := e.start(b, nil)
		if err != nil {
			return description{}, err
		}
		e.keepSpare(p)
		found = p.description
		// A torn file does not parse, and costs only another description.
		text, _ := json.Marshal(found)
		if err := os.WriteFile(cache, text, 0o600); err != nil {
			e.logs.logger.Warn("cannot cache the plugin's description", "error", err)
		}
	}
	e.known, e.accepted = found, [sha256.Size]byte{}
	return found, nil
}

func (e *entry) validate(config []byte) error {
	digest := sha256.Sum256(config)
	if !e.known.Validates || digest == e.accepted {
		return nil
	}
	p, err := e.take(nil)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(e.host.ctx, validateTimeout)
	defer cancel()
	if err := p.Check(ctx, config); err != nil {
		p.Close()
		return fmt.Errorf("plugin %s: %w", e.known.Info.Name, err)
	}
	e.accepted = digest
	e.keepSpare(p)
	return nil
}

// take returns an unused process of the known build.
func (e *entry) take(capabilities []string) (*process, error) {
	if e.spare == nil || len(capabilities) > 0 {
		e.closeSpare()
		return e.start(e.known.Build, capabilities)
	}
	p := e.spare
	e.spare = nil
	e.expiry.Stop()
	return p, nil
}

func (e *entry) keepSpare(p *process) {
	e.spare, e.expiry = p, time.AfterFunc(spareLife, e.retireSpare)
}

func (e *entry) retireSpare() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closeSpare()
}

func (e *entry) closeSpare() {
	if e.spare != nil {
		e.expiry.Stop()
		e.spare.Close()
		e.spare = nil
	}
}
