package bfd

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/udp"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// MaxSessions is the most sessions that a server holds.
	MaxSessions = 1024

	// The ports of RFC 5881 4.
	controlPort     = 3784
	firstSourcePort = 49152
	sourcePorts     = 16384

	// farewells is how often AdminDown is sent, in case one is lost.
	farewells = 3
)

// Change says that a session has come up, or is no longer up.
type Change struct {
	Neighbor sdk.Neighbor
	Up       bool
	// Failed says that the path is broken. A session that goes down without
	// it was ended on purpose, and the neighbour still forwards.
	Failed bool
}

// Server runs sessions. It is safe for concurrent use.
type Server struct {
	changed func(Change)
	origin  time.Time

	mu       sync.Mutex
	closed   bool
	loop     *loop
	peers    map[sdk.Neighbor]*peer
	counters Counters
	// changes wait for the callback. The first is being delivered.
	changes []Change
}

type peer struct {
	*Session
	neighbor            sdk.Neighbor
	source, addressedAs netip.Addr
	socket              int
	beat                *beat
	up                  bool
	history             History
	repetition          repetition
}

// NewServer returns a server that costs nothing until its first session.
// changed is called for one change at a time, and delays no session.
func NewServer(changed func(Change)) *Server {
	return &Server{changed: changed, origin: time.Now(), peers: map[sdk.Neighbor]*peer{}}
}

// Add starts a session, or changes the one that exists. Without a source
// address, the kernel chooses one.
func (s *Server) Add(neighbor sdk.Neighbor, source netip.Addr, timers Timers) (err error) {
	if err := timers.Validate(); err != nil {
		return err
	}
	if neighbor.Interface == 0 || !neighbor.Addr.IsValid() || source.IsValid() && source.Is4() != neighbor.Addr.Is4() {
		return fmt.Errorf("BFD with %s from %s: it needs an interface, and addresses of one family", neighbor, source)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errors.New("the BFD server is closed")
	}
	if s.loop == nil {
		if s.loop, err = startLoop(s); err != nil {
			return fmt.Errorf("starting BFD: %w", err)
		}
	}
	p := s.peers[neighbor]
	if p == nil {
		if p, err = s.newPeer(neighbor, timers); err != nil {
			return fmt.Errorf("BFD with %s: %w", neighbor, err)
		}
		s.peers[neighbor] = p
	}
	p.source = source
	p.SetTimers(timers)
	s.loop.wakeup.signal()
	return nil
}

func (s *Server) newPeer(neighbor sdk.Neighbor, timers Timers) (*peer, error) {
	if len(s.peers) >= MaxSessions {
		s.counters.Refused++
		return nil, fmt.Errorf("the limit is %d sessions", MaxSessions)
	}
	random := rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	first := random.IntN(sourcePorts)
	for i := range sourcePorts {
		port := uint16(firstSourcePort + (first+i)%sourcePorts)
		socket, err := udp.OpenSender(port)
		if errors.Is(err, unix.EADDRINUSE) {
			continue
		}
		if err != nil {
			return nil, err
		}
		// The port makes the discriminator unique and not zero.
		discriminator := random.Uint32()<<16 | uint32(port)
		return &peer{Session: NewSession(discriminator, timers, random), neighbor: neighbor, socket: socket, beat: s.loop.pacemaker.acquire()}, nil
	}
	return nil, errors.New("no source port is free")
}

// Remove ends a session, and tells the peer that this is no failure. It is not
// reported as a [Change].
func (s *Server) Remove(neighbor sdk.Neighbor) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p := s.peers[neighbor]; p != nil {
		s.remove(p)
	}
}

func (s *Server) remove(p *peer) {
	for range farewells {
		p.Shutdown()
		s.transmit(p, time.Now())
	}
	s.loop.pacemaker.release(p.beat)
	unix.Close(p.socket)
	delete(s.peers, p.neighbor)
}

// Close removes every session, so that a planned restart is no failure to the
// peers.
func (s *Server) Close() error {
	s.mu.Lock()
	for _, p := range s.peers {
		s.remove(p)
	}
	running := s.loop
	s.closed, s.loop = true, nil
	s.mu.Unlock()
	if running != nil {
		running.stop()
	}
	return nil
}

func (s *Server) receive(datagram udp.Datagram) {
	s.mu.Lock()
	defer s.mu.Unlock()
	packet, err := Parse(datagram.Payload)
	if err != nil || datagram.HopLimit != udp.HopLimit {
		s.counters.Malformed++
		return
	}
	p := s.peers[datagram.From]
	if p == nil || packet.YourDiscriminator != 0 && packet.YourDiscriminator != p.discriminator {
		if p = s.byDiscriminator(packet.YourDiscriminator, datagram.From.Interface); p == nil {
			s.counters.Unmatched++
			return
		}
	}
	now := time.Now()
	p.addressedAs, p.history.LastReceived = datagram.To, now
	p.history.Received++
	p.Receive(now.Sub(s.origin), packet)
	s.noteChange(p, now)
}

// byDiscriminator finds the session of a peer that sends from another of its
// addresses (RFC 5881 3).
func (s *Server) byDiscriminator(discriminator, index uint32) *peer {
	for _, p := range s.peers {
		if p.discriminator == discriminator && p.neighbor.Interface == index {
			return p
		}
	}
	return nil
}

// advance runs the timers as of now, and returns the time left until the next
// deadline.
func (s *Server) advance(now time.Time) (wait time.Duration, open bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	deadline := Never
	for _, p := range s.peers {
		s.transmit(p, now)
		s.noteChange(p, now)
		deadline = min(deadline, p.Deadline())
	}
	return deadline - time.Since(s.origin), !s.closed
}

func (s *Server) transmit(p *peer, now time.Time) {
	packet, due := p.Advance(now.Sub(s.origin))
	steady := p.State() == Up && p.periodic()
	if !steady {
		p.beat.rest()
	}
	if !due {
		return
	}
	if steady {
		repeated := packet
		repeated.Flags &^= Final
		s.loop.pacemaker.arm(p.beat, p.socket, p.messageOf(repeated), p.TransmitInterval())
	}
	var buf [packetLength]byte
	// A packet that cannot be sent is one more lost packet.
	if udp.Send(p.socket, p.source, p.neighbor, controlPort, packet.Append(buf[:0])) == nil {
		p.history.Transmitted++
		p.history.LastTransmitted = now
	}
}

// repetition is the pacemaker's message, which seldom changes.
type repetition struct {
	packet  Packet
	source  netip.Addr
	message *unix.Msghdr
}

func (p *peer) messageOf(packet Packet) *unix.Msghdr {
	if last := p.repetition; last.message == nil || last.packet != packet || last.source != p.source {
		p.repetition = repetition{packet, p.source, udp.Message(p.source, p.neighbor, controlPort, packet.Append(nil))}
	}
	return p.repetition.message
}

func (s *Server) noteChange(p *peer, now time.Time) {
	if p.up == (p.State() == Up) {
		return
	}
	p.up = !p.up
	if p.up {
		p.history.UpTransitions++
	} else if p.Failed() {
		p.history.FailureTransitions++
		p.history.LastFailure = now
	}
	s.changes = append(s.changes, Change{Neighbor: p.neighbor, Up: p.up, Failed: p.Failed()})
	if len(s.changes) == 1 {
		go s.deliver()
	}
}

// deliver keeps the callback off the sessions' thread: taking a neighbour out
// of the kernel can take longer than another session's detection time.
func (s *Server) deliver() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for ; len(s.changes) > 0 && !s.closed; s.changes = s.changes[1:] {
		change := s.changes[0]
		s.mu.Unlock()
		s.changed(change)
		s.mu.Lock()
	}
}
