package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const pendingName = "pending.json"

// systemUser makes the commits that nobody asked for.
const systemUser = "weftd"

// pending is a commit that awaits confirmation. Its file is written before the
// commit's, and counts only while Number is the latest.
type pending struct {
	Version  int           `json:"version"`
	Number   uint64        `json:"number"`
	ID       string        `json:"id"`
	Deadline time.Time     `json:"deadline"`
	Within   time.Duration `json:"within_ns"`

	timer *time.Timer
}

func (p *pending) disarm() {
	if p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
}

// remaining is for after a restart, when only the wall clock is left. If that
// has been stepped the wait ends, since going back is the safe side.
func (p *pending) remaining() time.Duration {
	if left := time.Until(p.Deadline); left <= p.Within {
		return max(left, 0)
	}
	return 0
}

// Pending returns the id of the commit that awaits confirmation and the time
// it has left, or "".
func (s *Store) Pending() (id string, left time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending == nil {
		return "", 0
	}
	return s.pending.ID, s.pending.remaining()
}

// Confirm keeps the commit that awaits confirmation.
func (s *Store) Confirm(id string) error {
	return s.withPending(id, func() error {
		if err := os.Remove(s.pendingPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		s.dropPending()
		return syncDir(s.history.dir)
	})
}

// Cancel undoes the commit that awaits confirmation.
func (s *Store) Cancel(id, user string) error {
	return s.withPending(id, func() error { return s.revert(user, "cancelled") })
}

// Postpone restarts the wait for confirmation, with a new duration.
func (s *Store) Postpone(id string, within time.Duration) error {
	return s.withPending(id, func() error {
		old := s.pending
		if err := s.savePending(&pending{Number: old.Number, ID: id}, within); err != nil {
			return err
		}
		old.disarm()
		s.arm(within)
		return nil
	})
}

func (s *Store) withPending(id string, action func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.pending == nil:
		return ErrNotPending
	case s.pending.ID != id:
		return ErrWrongID
	}
	return action()
}

func (s *Store) pendingPath() string { return filepath.Join(s.history.dir, pendingName) }

func (s *Store) savePending(p *pending, within time.Duration) error {
	p.Version, p.Within, p.Deadline = formatVersion, within, time.Now().Add(within)
	staging := filepath.Join(s.history.dir, stagingName)
	content, err := json.Marshal(p)
	if err == nil {
		err = writeSynced(staging, content)
	}
	if err == nil {
		err = errors.Join(os.Rename(staging, s.pendingPath()), syncDir(s.history.dir))
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotStored, err)
	}
	s.pending = p
	return nil
}

func (s *Store) loadPending() error {
	content, err := os.ReadFile(s.pendingPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	s.pending = &pending{}
	if err := json.Unmarshal(content, s.pending); err != nil || s.pending.Version != formatVersion {
		return fmt.Errorf("%s is damaged or of another format version; remove it to keep the last commit", s.pendingPath())
	}
	if s.pending.Number != s.history.latest() {
		s.dropPending()
	}
	return nil
}

func (s *Store) dropPending() {
	s.pending.disarm()
	s.pending = nil
	if err := os.Remove(s.pendingPath()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		s.log.Error("a stale record of an unconfirmed commit stays", "error", err)
	}
}

func (s *Store) arm(wait time.Duration) {
	p := s.pending
	p.Deadline = time.Now().Add(wait)
	p.timer = time.AfterFunc(wait, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.pending != p || p.timer == nil {
			return
		}
		if err := s.revert(systemUser, "not confirmed in time"); err != nil {
			s.log.Error("an unconfirmed commit could not be undone", "commit", p.Number, "error", err)
		}
	})
}

// revert goes back to the commit before the pending one. An operator who has
// locked themselves out depends on it, so no hook and no full disk can stop it.
func (s *Store) revert(user, reason string) error {
	running, number := s.Running(), s.pending.Number
	_, previous, err := s.history.load(number-1, running.Schema)
	if err != nil {
		return err
	}
	s.log.Warn("undoing a commit", "commit", number, "reason", reason)
	s.undo(s.hooks, previous, running)
	return s.recordUndoing(Request{User: user, Comment: fmt.Sprintf("commit %d was %s", number, reason)}, previous)
}

// recordUndoing ends the wait, once the hooks have the previous configuration.
func (s *Store) recordUndoing(request Request, previous *Config) error {
	if _, err := s.commit(request, s.startup, previous, previous); err != nil {
		s.log.Warn("dropping the commit from the history, as its undoing cannot be stored", "error", err)
		s.publish(previous)
		if err := s.history.dropLatest(); err != nil {
			return err
		}
	}
	s.dropPending()
	return nil
}
