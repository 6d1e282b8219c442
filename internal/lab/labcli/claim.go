//go:build linux

package labcli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/weftnos/weft/internal/lab/control"
)

// lockName is locked for as long as a lab runs. It also marks the directory as
// a lab's, so that no other is ever emptied.
const lockName = "lab.lock"

// claim takes the directory of the lab with this name, emptied of what a killed
// lab left there. release removes it, and may be called more than once.
func claim(name string) (release func(), err error) {
	dir, err := control.Dir(name)
	if err != nil {
		return nil, err
	}
	if err := makeOwnDir(filepath.Dir(dir)); err != nil {
		return nil, err
	}
	if err := makeOwnDir(dir); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(filepath.Join(dir, lockName)); err != nil && len(entries) > 0 {
		return nil, fmt.Errorf("%s holds files that are not a lab's: choose another name", dir)
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		lock.Close()
		return nil, fmt.Errorf("lab %q is already up: end it with 'weft lab down', or name another with --lab", name)
	}
	for _, entry := range entries {
		if entry.Name() != lockName {
			err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
		}
	}
	if err != nil {
		lock.Close()
		return nil, err
	}
	return sync.OnceFunc(func() {
		os.RemoveAll(dir)
		lock.Close()
	}), nil
}

// makeOwnDir refuses a directory that someone else prepared, as in /tmp they could.
func makeOwnDir(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return fmt.Errorf("%w: set WEFT_LAB_DIR to a directory of yours", err)
	}
	var stat syscall.Stat_t
	if err := syscall.Lstat(dir, &stat); err != nil {
		return fmt.Errorf("%s: %w", dir, err)
	}
	if int(stat.Uid) != os.Geteuid() {
		return fmt.Errorf("%s belongs to another user: set WEFT_LAB_DIR to a directory of yours", dir)
	}
	return nil
}

// sweep removes the files of a lab that was killed, if there are any.
func sweep(name string) error {
	if _, err := os.Stat(filepath.Join(control.Root(), name, lockName)); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	release, err := claim(name)
	if err == nil {
		release()
	}
	return err
}
