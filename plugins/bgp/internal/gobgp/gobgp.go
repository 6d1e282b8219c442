// Package gobgp makes a [speaker.Speaker] of GoBGP. No other package imports GoBGP.
package gobgp

import (
	"context"
	"maps"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/osrg/gobgp/v3/pkg/server"

	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

const (
	sampleInterval = time.Second
	// Sampling walks the table, so beyond largeTable paths it is done rarely.
	largeTable          = 50_000
	largeSampleInterval = 15 * time.Second
)

// Speaker owns a GoBGP server. Every call into that may wait behind a full
// table, so one goroutine makes them, and works towards the latest settings.
type Speaker struct {
	server *server.BgpServer
	ctx    context.Context
	cancel context.CancelFunc
	wake   func()
	work   chan struct{}
	done   chan struct{}
	inbox  inbox
	gate   gate
	// churning says that paths have changed since the last sample.
	churning atomic.Bool

	mu     sync.Mutex
	wanted speaker.Settings
	// origins holds the changes to originated prefixes that wait.
	origins map[netip.Prefix]bool
	// expired holds the peers whose hold timer has run out, and activated those
	// that have begun to connect.
	expired, activated map[netip.Addr]bool
	status             speaker.Status

	// The rest belongs to the goroutine.
	applied    speaker.Settings
	filters    map[netip.Addr]speaker.Peer
	originated map[netip.Prefix]bool
	watcher    *watcher
	large      bool
}

// New returns a speaker that does nothing until it is configured.
func New(wake func()) speaker.Speaker {
	s := &Speaker{
		wake: wake, work: make(chan struct{}, 1), done: make(chan struct{}),
		origins: map[netip.Prefix]bool{}, expired: map[netip.Addr]bool{}, activated: map[netip.Addr]bool{},
		originated: map[netip.Prefix]bool{},
		status:     speaker.Status{Peers: map[netip.Addr]speaker.PeerStatus{}},
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.server = server.NewBgpServer(server.LoggerOption(logger{s}))
	go s.server.Serve()
	go s.run()
	return s
}

// Configure implements [speaker.Speaker].
func (s *Speaker) Configure(settings speaker.Settings) { s.request(func() { s.wanted = settings }) }

// Originate implements [speaker.Speaker].
func (s *Speaker) Originate(prefix netip.Prefix, on bool) {
	s.request(func() { s.origins[prefix] = on })
}

// Take implements [speaker.Speaker].
func (s *Speaker) Take(limit int) []speaker.Update {
	updates, more := s.inbox.take(limit)
	if more {
		s.wake()
	}
	return updates
}

// Status implements [speaker.Speaker].
func (s *Speaker) Status() speaker.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return speaker.Status{Error: s.status.Error, Peers: maps.Clone(s.status.Peers)}
}

// Close implements [speaker.Speaker].
func (s *Speaker) Close() {
	s.cancel()
	<-s.done
}

// request makes a change under the lock, and has the goroutine look at it.
func (s *Speaker) request(change func()) {
	s.mu.Lock()
	change()
	s.mu.Unlock()
	select {
	case s.work <- struct{}{}:
	default:
	}
}

func (s *Speaker) run() {
	defer close(s.done)
	for {
		err := s.reconcile()
		s.setError(err)
		s.sample()
		interval := sampleInterval
		if s.large && err == nil {
			interval = largeSampleInterval
		}
		select {
		case <-s.ctx.Done():
			s.setError(s.stop())
			return
		case <-s.work:
		case <-time.After(interval):
		}
	}
}

func (s *Speaker) setError(err error) {
	var text string
	if err != nil {
		text = err.Error()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.status.Error != text {
		s.status.Error = text
		s.wake()
	}
}
