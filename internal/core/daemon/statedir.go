package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// savedHeader gives the files of plugins' saved state a format version.
const savedHeader = "weft saved state 1\n"

// lockStateDir makes the state directory this process's alone.
func lockStateDir(dir string) (lock *os.File, wasEmpty bool, err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, false, fmt.Errorf("state directory: %w; choose another with --state-dir", err)
	}
	if lock, err = os.Open(dir); err != nil {
		return nil, false, fmt.Errorf("state directory: %w", err)
	}
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, false, errors.Join(
			fmt.Errorf("another weftd uses the state directory %s (%w); give each its own --state-dir", dir, err), lock.Close())
	}
	_, err = os.Stat(filepath.Join(dir, "commits"))
	return lock, err != nil, nil
}

func (d *Daemon) savedPath(plugin string) string {
	return filepath.Join(d.options.StateDir, "saved", plugin)
}

// loadSaved returns what a plugin last saved. It can do without, so a file that
// is missing or damaged is no error.
func (d *Daemon) loadSaved(plugin string) []byte {
	content, _ := os.ReadFile(d.savedPath(plugin))
	if saved, ok := bytes.CutPrefix(content, []byte(savedHeader)); ok {
		return saved
	}
	return nil
}

func (d *Daemon) save(plugin string, data []byte) {
	path := d.savedPath(plugin)
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err == nil {
		err = os.WriteFile(path+".new", append([]byte(savedHeader), data...), 0o600)
	}
	if err == nil {
		err = os.Rename(path+".new", path)
	}
	if err != nil {
		d.log.Warn("cannot save a plugin's state", "plugin", plugin, "error", err)
	}
}
