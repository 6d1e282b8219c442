// Package sense finds neighbours that hear this node and are heard by it, and
// measures each link's loss both ways, by sending numbered probes.
//
// A Sensor is a passive state machine, not safe for concurrent use.
package sense

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Port is the UDP port of probes.
const Port = 6699

// MaxNeighbors is the most neighbours on one link.
const MaxNeighbors = 200

const (
	never = time.Duration(math.MaxInt64)
	// firstGap, doubled each time, spaces the first probes on a link.
	firstGap = 50 * time.Millisecond
	// answerGap is the least time between probes that answer a newcomer.
	answerGap = 5 * time.Millisecond
	// radioJitter keeps those who answer on a radio from colliding.
	radioJitter = 50 * time.Millisecond
	// vouchedGrace is the further silence that a neighbour with a voucher is allowed.
	vouchedGrace = 30 * time.Second
	// catchUp is the time that a node has, after a stall, to read the probes that wait.
	catchUp = 100 * time.Millisecond
)

// Output receives a Sensor's findings. It must not call the Sensor.
type Output interface {
	SendProbe(link uint32, payload []byte)
	NeighborUp(sdk.NeighborUp)
	NeighborLost(sdk.Neighbor)
	// Duplicate says that a neighbour uses this node's id.
	Duplicate(sdk.Neighbor)
}

// Sensor probes the links of one node.
type Sensor struct {
	// Refused counts probes from neighbours beyond MaxNeighbors.
	Refused uint64

	node     sdk.NodeID
	boot     uint32
	random   *rand.Rand
	out      Output
	interval time.Duration
	excused  time.Duration
	links    []*link
	deadline time.Duration
	// stalledUntil keeps this node's own delay from passing for a neighbour's silence.
	stalledUntil time.Duration
}

type link struct {
	sdk.Interface
	sequence       uint16
	gap            time.Duration
	sent, nextSend time.Duration
	neighbors      []*neighbor
}

// New returns a Sensor that is silent until it has an interval.
func New(node sdk.NodeID, random *rand.Rand, out Output) *Sensor {
	return &Sensor{node: node, boot: random.Uint32(), random: random, out: out, deadline: never}
}

// Running reports whether the Sensor is probing.
func (s *Sensor) Running() bool { return s.interval > 0 }

// SetInterval sets the time between probes. 0 stops them, and forgets every
// neighbour without a word.
func (s *Sensor) SetInterval(now, interval time.Duration) {
	if interval == s.interval {
		return
	}
	s.interval, s.deadline = interval, never
	for _, l := range s.links {
		if interval == 0 {
			l.neighbors = nil
		} else {
			s.greet(now, l)
		}
	}
}

// Excuse asks the neighbours to bear with a silence of up to span, by naming a
// longer interval than is kept.
func (s *Sensor) Excuse(now, span time.Duration) {
	if s.excused = span / minMisses; s.Running() {
		for _, l := range s.links {
			s.send(now, l)
		}
	}
}

// InterfaceUp adds a link, or notes a change to it.
func (s *Sensor) InterfaceUp(now time.Duration, iface sdk.Interface) {
	l := s.link(iface.Index)
	if l == nil {
		// Neighbours take a numbering far from the last for a fresh start.
		l = &link{sequence: uint16(s.random.Uint32()), sent: now - answerGap}
		s.links = append(s.links, l)
	}
	l.Interface = iface
	if s.Running() {
		s.greet(now, l)
	}
}

// InterfaceDown forgets a link and its neighbours without a word.
func (s *Sensor) InterfaceDown(index uint32) {
	s.links = slices.DeleteFunc(s.links, func(l *link) bool { return l.Index == index })
}

// Receive takes a probe, and returns an error if it is malformed.
func (s *Sensor) Receive(now time.Duration, from sdk.Neighbor, payload []byte) error {
	p, err := decode(payload)
	l := s.link(from.Interface)
	if err != nil || l == nil || !s.Running() {
		return err
	}
	if p.node == s.node {
		// With our own boot id it is ours, sent from another interface on the segment.
		if p.boot != s.boot {
			s.out.Duplicate(from)
		}
		return nil
	}
	n := s.admit(l, from, p)
	if n == nil || !n.count(p.sequence) {
		return nil
	}
	quality := p.qualityOf(s.node)
	if n.heardUntil <= now || quality == 0 && n.hearsUntil > now {
		s.sendSoon(now, l)
	}
	n.interval = p.interval
	n.heardUntil = now + n.holdTime()
	if quality > 0 {
		n.outbound, n.hearsUntil, n.up = quality, n.heardUntil, true
		s.announce(n)
	}
	s.deadline = min(s.deadline, n.deadline())
	return nil
}

// admit returns the record of a probe's sender, or nil when the link is full.
func (s *Sensor) admit(l *link, from sdk.Neighbor, p probe) *neighbor {
	n := l.neighbor(from)
	if n == nil {
		if len(l.neighbors) >= min(MaxNeighbors, (l.MaxPayload-headerLength)/reportLength) {
			s.Refused++
			return nil
		}
		n = &neighbor{Neighbor: from, node: p.node, boot: p.boot}
		l.neighbors = append(l.neighbors, n)
	}
	if n.node != p.node {
		s.lose(n)
	}
	if n.node != p.node || n.boot != p.boot {
		// A restarted neighbour still forwards, so it stays up while it learns of us.
		n.node, n.boot, n.history, n.samples, n.reported = p.node, p.boot, 0, 0, sdk.NeighborUp{}
	}
	return n
}

func (s *Sensor) announce(n *neighbor) {
	if is := n.announcement(); differsMarkedly(n.reported.Inbound, is.Inbound) || differsMarkedly(n.reported.Outbound, is.Outbound) {
		n.reported = is
		s.out.NeighborUp(is)
	}
}

func (s *Sensor) lose(n *neighbor) {
	if n.up {
		n.up, n.grace, n.reported = false, 0, sdk.NeighborUp{}
		s.out.NeighborLost(n.Neighbor)
	}
}

// Drop takes a neighbour down without a word, until its next probe.
func (s *Sensor) Drop(neighbor sdk.Neighbor) {
	if n := s.find(neighbor); n != nil {
		n.up, n.grace, n.reported = false, 0, sdk.NeighborUp{}
		n.heardUntil = min(n.heardUntil, s.link(neighbor.Interface).sent)
	}
}

// Vouch says whether a neighbour is known by other means to forward. Its probes
// may then be late because its daemon is busy, and to drop it would add to the work.
func (s *Sensor) Vouch(neighbor sdk.Neighbor, alive bool) {
	if n := s.find(neighbor); n != nil {
		if n.grace = 0; alive {
			n.grace = vouchedGrace
		}
		s.deadline = min(s.deadline, n.deadline())
	}
}

// Quality is the share of a neighbour's probes that arrive, if it is known.
func (s *Sensor) Quality(neighbor sdk.Neighbor) (float64, bool) {
	if n := s.find(neighbor); n != nil {
		return n.inbound(), true
	}
	return 0, false
}

// Node is a neighbour's id, if it is known.
func (s *Sensor) Node(neighbor sdk.Neighbor) (sdk.NodeID, bool) {
	if n := s.find(neighbor); n != nil {
		return n.node, true
	}
	return 0, false
}

// Neighbors returns those that are up, with their present quality.
func (s *Sensor) Neighbors() []sdk.NeighborUp {
	var up []sdk.NeighborUp
	for _, l := range s.links {
		for _, n := range l.neighbors {
			if n.up {
				up = append(up, n.announcement())
			}
		}
	}
	return up
}

// Deadline is when Tick is next due.
func (s *Sensor) Deadline() time.Duration { return s.deadline }

// Tick sends the probes that are due, and gives up on silent neighbours.
func (s *Sensor) Tick(now time.Duration) {
	if now < s.deadline {
		return
	}
	if now-s.deadline > s.interval {
		s.stalledUntil = now + catchUp
	}
	s.deadline = never
	for _, l := range s.links {
		l.neighbors = slices.DeleteFunc(l.neighbors, func(n *neighbor) bool {
			silent := max(n.deadline(), s.stalledUntil) <= now
			if silent {
				s.lose(n)
			}
			return silent
		})
		if l.nextSend <= now {
			s.send(now, l)
		}
		s.deadline = min(s.deadline, l.nextSend)
		for _, n := range l.neighbors {
			s.deadline = min(s.deadline, max(n.deadline(), s.stalledUntil))
		}
	}
}

func (s *Sensor) send(now time.Duration, l *link) {
	l.sequence++
	p := probe{sequence: l.sequence, node: s.node, boot: s.boot, interval: max(s.interval, s.excused)}
	for _, n := range l.neighbors {
		if n.heardUntil+n.grace > now {
			p.report(n.node, n.inbound())
		}
	}
	s.out.SendProbe(l.Index, p.encode())
	l.gap = min(max(2*l.gap, firstGap), s.interval)
	l.sent, l.nextSend = now, now+l.gap-s.jitter(l.gap/10)
}

func (s *Sensor) greet(now time.Duration, l *link) {
	l.gap, l.nextSend = 0, never
	s.sendSoon(now, l)
}

func (s *Sensor) sendSoon(now time.Duration, l *link) {
	at := max(now, l.sent+answerGap)
	if l.Shared {
		at = max(now, l.sent+s.interval/4) + s.jitter(radioJitter)
	}
	l.nextSend = min(l.nextSend, at)
	s.deadline = min(s.deadline, l.nextSend)
}

func (s *Sensor) jitter(most time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(most) + 1))
}

func (s *Sensor) link(index uint32) *link {
	for _, l := range s.links {
		if l.Index == index {
			return l
		}
	}
	return nil
}

func (s *Sensor) find(neighbor sdk.Neighbor) *neighbor {
	if l := s.link(neighbor.Interface); l != nil {
		return l.neighbor(neighbor)
	}
	return nil
}

func (l *link) neighbor(address sdk.Neighbor) *neighbor {
	for _, n := range l.neighbors {
		if n.Addr == address.Addr {
			return n
		}
	}
	return nil
}
