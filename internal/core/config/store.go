package config

import (
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/state"
)

// A change that breaks the schema fails with a [*schema.Error], and any other
// with one of these.
var (
	ErrRejected      = errors.New("configuration refused")
	ErrNotApplied    = errors.New("configuration could not be applied, and the old one stays")
	ErrNotStored     = errors.New("configuration could not be stored, and the old one stays")
	ErrUnknownCommit = errors.New("the history has no such commit")
	ErrPending       = errors.New("a commit awaits confirmation")
	ErrNotPending    = errors.New("no commit awaits confirmation")
	ErrWrongID       = errors.New("the commit that awaits confirmation has another id")
)

// Hook takes part in every transaction. Its functions may be nil, run one at a
// time, and may call no method of the store but Running.
type Hook struct {
	Name string
	// Validate changes nothing. An error that is a [*schema.Error] with a Path
	// is traced to its line when the configuration came from a file.
	Validate func(next *Config) error
	// Apply runs once every hook has validated. To undo a transaction, it is
	// called again with the two swapped, even if it was the one that failed.
	Apply func(previous, next *Config) error
}

// Store holds the running configuration. It is safe for concurrent use.
type Store struct {
	tree    *state.Tree
	log     *slog.Logger
	running atomic.Pointer[Config]

	mu        sync.Mutex
	history   *history
	startup   fingerprint
	pending   *pending
	hooks     []Hook
	observers []func(Result)
}

// Open loads the configuration kept under a state directory, by the tree's
// schema. Register hooks and call [Store.Start] next.
func Open(stateDir string, tree *state.Tree, log *slog.Logger) (*Store, error) {
	history, err := openHistory(filepath.Join(stateDir, "commits"))
	if err != nil {
		return nil, err
	}
	head, config, err := history.load(history.latest(), tree.Schema())
	if err != nil {
		return nil, err
	}
	s := &Store{tree: tree, log: log, history: history, startup: head.Startup}
	s.warnParked(config)
	s.publish(config)
	return s, s.loadPending()
}

// Close stops the timer of a commit that awaits confirmation. The next start
// takes it up again.
func (s *Store) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending != nil {
		s.pending.disarm()
	}
}

// Running returns the last accepted configuration, without waiting.
func (s *Store) Running() *Config { return s.running.Load() }

// Register adds a hook, after those already there.
func (s *Store) Register(hook Hook) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hooks = append(s.hooks, hook)
}

// Join is [Store.Register] after the start: the hook first applies the running
// configuration, with an empty one as the previous.
func (s *Store) Join(hook Hook) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	running := s.Running()
	if err := hook.Apply(&Config{Schema: running.Schema}, running); err != nil {
		return err
	}
	s.hooks = append(s.hooks, hook)
	return nil
}

// Observe has a function told of each commit, under the same rules as a hook.
func (s *Store) Observe(observer func(Result)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.observers = append(s.observers, observer)
}

// SetSchema replaces the schema, here and in the tree, and calls no hook.
// Configuration that the new schema cannot hold is kept aside with a warning,
// and comes back under a schema that can.
func (s *Store) SetSchema(model *schema.Schema) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	running := s.Running()
	config, err := decode(model, running.JSON(), running.parked)
	if err != nil {
		return err
	}
	s.warnParked(config)
	s.publish(config)
	return nil
}

func (s *Store) warnParked(config *Config) {
	if len(config.parked) > 0 {
		s.log.Warn("stored configuration does not fit the loaded modules, and is kept aside",
			"pieces", len(config.parked), "first", config.parked[0].cause)
	}
}

func (s *Store) publish(config *Config) {
	s.running.Store(config)
	s.tree.Publish(config.Schema, config.Root)
}

// History returns the kept commits, newest first.
func (s *Store) History() ([]Commit, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var commits []Commit
	for _, file := range slices.Backward(s.history.files) {
		head, err := s.history.header(file.number)
		if err != nil {
			return nil, err
		}
		commits = append(commits, head.Commit)
	}
	return commits, nil
}

// Latest returns the number of the running commit.
func (s *Store) Latest() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.history.latest()
}

// Diff compares two kept commits. Number 0 is the empty configuration.
func (s *Store) Diff(from, to uint64) ([]Change, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	model := s.Running().Schema
	_, before, err := s.history.load(from, model)
	if err != nil {
		return nil, err
	}
	_, after, err := s.history.load(to, model)
	if err != nil {
		return nil, err
	}
	return Diff(before, after), nil
}
