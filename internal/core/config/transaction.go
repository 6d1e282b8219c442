package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/schema/data"
)

// Request says who makes a change, and how.
type Request struct {
	User, Comment string
	// DryRun validates the change, and goes no further.
	DryRun bool
	// ConfirmID, when set, has the change undone unless [Store.Confirm] is
	// called with it within ConfirmWithin.
	ConfirmID     string
	ConfirmWithin time.Duration
}

// Result is the outcome of a change.
type Result struct {
	// Commit has Number 0 after a dry run, and when there was nothing to change.
	Commit
	Previous, Next *Config
}

// Change edits a copy of the running configuration, and commits it.
func (s *Store) Change(request Request, edit func(data.Merger) error) (Result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	running := s.Running()
	merger := data.Merger{Edit: data.NewEdit(running.Schema, running.Root)}
	if err := edit(merger); err != nil {
		return Result{}, err
	}
	return s.transact(request, &Config{Schema: running.Schema, Root: merger.Root(), parked: running.parked})
}

// Load commits a file, in place of the running configuration or merged into it.
func (s *Store) Load(request Request, file *File, replace bool) (Result, error) {
	result, err := s.Change(request, func(merger data.Merger) error {
		if replace {
			merger.Delete(nil)
		}
		return file.mergeInto(merger.Edit)
	})
	return result, file.locate(err, s.Running().Schema)
}

// Rollback commits a kept configuration again.
func (s *Store) Rollback(request Request, number uint64) (Result, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if number == 0 {
		return Result{}, fmt.Errorf("%w: 0", ErrUnknownCommit)
	}
	_, config, err := s.history.load(number, s.Running().Schema)
	if err != nil {
		return Result{}, err
	}
	if request.Comment == "" {
		request.Comment = fmt.Sprintf("rollback to commit %d", number)
	}
	return s.transact(request, config)
}

func (s *Store) transact(request Request, next *Config) (Result, error) {
	previous := s.Running()
	if !request.DryRun && request.ConfirmID == "" && next.Differs(previous, transientSubtree) && !next.durable().Differs(previous.durable()) {
		return s.applyTransient(previous, next)
	}
	if s.pending != nil && !request.DryRun {
		return Result{}, fmt.Errorf("%w: confirm or cancel commit %d first", ErrPending, s.pending.Number)
	}
	if request.ConfirmID == "" && !next.Differs(previous) {
		return Result{Previous: previous, Next: previous}, nil
	}
	if err := validate(s.hooks, previous, next); err != nil || request.DryRun {
		return Result{Previous: previous, Next: next}, err
	}
	if request.ConfirmID != "" {
		if err := s.savePending(&pending{Number: s.history.latest() + 1, ID: request.ConfirmID}, request.ConfirmWithin); err != nil {
			return Result{}, err
		}
	}
	result, err := s.commit(request, s.startup, previous, next)
	if s.pending != nil {
		if err == nil {
			s.arm(request.ConfirmWithin)
		} else {
			s.dropPending()
		}
	}
	return result, err
}

func validate(hooks []Hook, valid, next *Config) error {
	if err := data.Validate(next.Schema, valid.Root, next.Root); err != nil {
		return err
	}
	for _, hook := range hooks {
		if hook.Validate == nil {
			continue
		}
		if err := hook.Validate(next); err != nil {
			return fmt.Errorf("%w by %s: %w", ErrRejected, hook.Name, err)
		}
	}
	return nil
}

// commit writes before it applies, so that a full disk disturbs nothing, and
// renames afterwards, so that a configuration that kills the daemon is not the
// one it restarts with. applied is what the hooks have now.
func (s *Store) commit(request Request, startup fingerprint, applied, next *Config) (Result, error) {
	commit := Commit{Number: s.history.latest() + 1, Time: time.Now(), User: request.User, Comment: request.Comment}
	size, err := s.history.stage(header{Version: formatVersion, Commit: commit, Startup: startup}, next.durable())
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrNotStored, err)
	}
	if err := s.apply(applied, next); err != nil {
		s.history.unstage()
		return Result{}, err
	}
	if err := s.history.promote(size); err != nil {
		s.undo(s.hooks, applied, next)
		return Result{}, fmt.Errorf("%w: %w", ErrNotStored, err)
	}
	result := Result{Commit: commit, Previous: s.Running(), Next: next}
	s.startup = startup
	s.publish(next)
	for _, observer := range s.observers {
		observer(result)
	}
	return result, nil
}

func (s *Store) apply(previous, next *Config) error {
	for i, hook := range s.hooks {
		if hook.Apply == nil || previous == next {
			continue
		}
		if err := hook.Apply(previous, next); err != nil {
			s.undo(s.hooks[:i+1], previous, next)
			return fmt.Errorf("%w: %s: %w", ErrNotApplied, hook.Name, err)
		}
	}
	return nil
}

// undo takes hooks back from next to previous, and lets no failure stop it.
func (s *Store) undo(hooks []Hook, previous, next *Config) {
	for _, hook := range slices.Backward(hooks) {
		if hook.Apply == nil || previous == next {
			continue
		}
		if err := hook.Apply(next, previous); err != nil {
			s.log.Error("the old configuration could not be restored", "part", hook.Name, "error", err)
		}
	}
}
