// Package server is the daemon's northbound: gNMI, actions and metrics, on the
// addresses and under the access rules that /management configures.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/internal/gnmi"
	"github.com/weftnos/weft/internal/northbound/access"
	"github.com/weftnos/weft/internal/northbound/actions"
)

const retryInterval = 5 * time.Second

// Daemon is what the server serves.
type Daemon interface {
	Tree() *state.Tree
	Store() *config.Store
	// Ready reports whether the node routes.
	Ready() bool
	// RunAction is an [actions.RunFunc].
	RunAction(ctx context.Context, plugin, name string, input []byte, emit func(output []byte) error) error
}

// Options are fixed while the server runs.
type Options struct {
	// Listen holds addresses to serve besides the configured ones:
	// unix:///PATH, IP:PORT for TLS, or plaintext://IP:PORT.
	Listen []string
	// StateDir gets the audit logs.
	StateDir string
	Log      *slog.Logger
	// Actions lists what RunAction can run.
	Actions func() []actions.Info
	// Prepare, if set, is called before each admitted call.
	Prepare func()
}

// Server is the running northbound.
type Server struct {
	daemon  Daemon
	options Options
	fixed   []endpoint
	gnmi    *gnmi.Server
	actions *actions.Server
	audit   *access.Audit
	guard   *access.Guard
	state   *state.Writer

	settings         atomic.Pointer[settings]
	certificates     atomic.Pointer[access.Certificates]
	failedHandshakes atomic.Uint64

	mu        sync.Mutex
	listeners map[endpoint]*listener
	// started is false only during Start. retry is set while a stored address
	// cannot be opened.
	started, closed bool
	retry           *time.Timer
}

// Start opens the addresses, and follows the configuration from then on. It
// fails if one in the options cannot be opened. A stored one is tried until it
// can be, since a node must route even if it cannot be managed from afar.
func Start(daemon Daemon, options Options) (*Server, error) {
	tree, store := daemon.Tree(), daemon.Store()
	s := &Server{
		daemon: daemon, options: options, listeners: map[endpoint]*listener{},
		gnmi: gnmi.New(tree, store), actions: actions.New(store, options.Actions, daemon.RunAction),
		audit: access.NewAudit(options.StateDir, options.Log), state: tree.Writer(subtree),
	}
	s.guard = access.NewGuard(s.audit, readOnlyMethods...)
	for _, text := range options.Listen {
		at, err := parseEndpoint(text)
		if err != nil {
			return nil, err
		}
		s.fixed = append(s.fixed, at)
	}
	store.Observe(s.audit.Commit)
	err := s.provideState()
	if err == nil {
		err = store.Join(config.Hook{Name: "management", Validate: s.validate, Apply: s.apply})
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close stops serving, and ends every call.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	for _, l := range s.listeners {
		l.close(0)
	}
}

// Addresses returns what is open now, with the ports that were chosen.
func (s *Server) Addresses() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.addresses()
}

func (s *Server) addresses() []string {
	var addresses []string
	for at, l := range s.listeners {
		addresses = append(addresses, endpoint{at.scheme, l.Addr().String()}.String())
	}
	slices.Sort(addresses)
	return addresses
}

func (s *Server) validate(next *config.Config) error {
	if !next.Differs(s.daemon.Store().Running(), subtree) {
		return nil
	}
	wanted, err := settingsOf(next)
	if err != nil {
		return err
	}
	for _, at := range s.fixed {
		if err := wanted.canServe(at); err != nil {
			return fault(tlsPath, "%v", err)
		}
	}
	if _, err := groupID(wanted.socketGroup); err != nil {
		return fault(groupPath, "%v", err)
	}
	if _, err := s.certificatesFor(wanted.tls); err != nil {
		return fault(tlsPath, "%v", err)
	}
	return nil
}

func (s *Server) certificatesFor(files access.TLSFiles) (*access.Certificates, error) {
	if files.Certificate == "" {
		return nil, nil
	}
	if loaded := s.certificates.Load(); loaded != nil && loaded.Files() == files {
		return loaded, nil
	}
	return access.LoadCertificates(files, s.options.Log)
}

func (s *Server) apply(previous, next *config.Config) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.started && !next.Differs(previous, subtree) {
		return nil
	}
	wanted, err := settingsOf(next)
	if err != nil {
		return err
	}
	s.settings.Store(wanted)
	s.guard.SetPolicy(wanted.policy)
	failures := s.reconcile()
	// What was stored and still fails must not block the change that mends it.
	required := s.fixed
	if s.started {
		required = wanted.endpoints
		if old, err := settingsOf(previous); err == nil {
			required = slices.DeleteFunc(slices.Clone(required), func(at endpoint) bool { return slices.Contains(old.endpoints, at) })
		}
	}
	s.started = true
	for _, at := range required {
		err = cmp.Or(err, failures[at])
	}
	return err
}

// reconcile opens and closes listeners to match the settings.
func (s *Server) reconcile() map[endpoint]error {
	wanted := s.settings.Load()
	endpoints := slices.Concat(s.fixed, wanted.endpoints)
	for at, l := range s.listeners {
		if !slices.Contains(endpoints, at) {
			l.close(closeGrace)
			delete(s.listeners, at)
		}
	}
	certificates, certificateErr := s.certificatesFor(wanted.tls)
	s.certificates.Store(certificates)
	failures := map[endpoint]error{}
	for _, at := range endpoints {
		err := wanted.canServe(at)
		if at.scheme == schemeTLS {
			err = cmp.Or(err, certificateErr)
		}
		if err == nil && s.listeners[at] == nil {
			err = s.open(at)
		}
		if err == nil && at.scheme == schemeUnix {
			// The socket still serves its owner, who can mend this.
			if err := setGroup(at.address, wanted.socketGroup); err != nil {
				s.options.Log.Error("the socket's group cannot be set", "error", err)
			}
		}
		if err != nil {
			failures[at] = fmt.Errorf("cannot listen on %s: %w", at, err)
		}
	}
	s.report(errors.Join(slices.Collect(maps.Values(failures))...))
	return failures
}

// report publishes the outcome of reconcile, and has a failure tried again.
func (s *Server) report(failure error) {
	leaves := map[string]any{subtree + "/state/listening": s.addresses()}
	if failure != nil {
		leaves[subtree+"/state/last-error"] = failure.Error()
	}
	if err := s.state.Replace(leaves); err != nil {
		s.options.Log.Error("management state is not shown", "error", err)
	}
	if s.retry != nil {
		s.retry.Stop()
	} else if failure != nil {
		s.options.Log.Error("an address is not served", "error", failure)
	}
	if s.retry = nil; failure == nil {
		return
	}
	s.retry = time.AfterFunc(retryInterval, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if !s.closed {
			s.reconcile()
		}
	})
}

func (s *Server) provideState() error {
	_, err := s.daemon.Tree().Provide(subtree, state.Provider{Read: func(_ []string, row state.Row) {
		row.Set("state/subscriptions", s.gnmi.Subscriptions())
		row.Set("state/counters/calls", s.guard.Calls.Load())
		row.Set("state/counters/calls-refused", s.guard.Refused.Load())
		row.Set("state/counters/handshakes-failed", s.failedHandshakes.Load())
		row.Set("state/counters/audit-records-lost", s.audit.Lost.Load())
		if certificates := s.certificates.Load(); certificates != nil {
			row.Set("tls/state/expires", certificates.Expires().UnixNano())
		}
	}})
	return err
}
