package auth

import (
	"encoding/binary"
	"net/netip"
	"time"
)

const (
	// MaxSenders bounds the senders remembered, each an address and port on a
	// link. Only a packet with a valid MAC makes one.
	MaxSenders = 4096
	// MaxHeldBytes bounds all packets that wait for a challenge's answer.
	MaxHeldBytes = 1 << 20

	holdTime          = 3 * time.Second
	senderLifetime    = 10 * time.Minute
	challengeInterval = 100 * time.Millisecond
	responseInterval  = challengeInterval / 2

	// A challenge is a nonce (8) and an age in microseconds (4). Its response is
	// the nonce and the last counter that was sent longer ago than that age (4).
	exchangeLength = 12
)

type senderID struct {
	channel
	addr netip.Addr
}

type sender struct {
	proven bool
	index  uint64
	// Radios delay multicast, so it has a window of its own (RFC 9467).
	unicast, multicast window

	nonce                                     uint64
	nonceMade, challenged, responded, heardAt time.Time
	held                                      []heldPacket
}

type heldPacket struct {
	Packet
	trailer
}

// admit handles a packet whose MAC is good.
func (a *Authenticator) admit(now time.Time, p Packet, t trailer, local netip.Addr) (accepted, replies []Packet) {
	s := a.sender(now, p)
	if s == nil {
		a.counters.OverLimit++
		return nil, nil
	}
	known := s.proven && s.index == t.index
	if known && !s.fresh(p, t) || t.kind != data && len(p.Payload) != exchangeLength {
		a.counters.Replayed++
		return nil, nil
	}
	s.heardAt = now
	reply := Packet{Interface: p.Interface, Port: p.Port, Source: local, Destination: p.Source}
	switch {
	case t.kind == response:
		return a.conclude(now, s, p, t), nil
	case t.kind == challenge:
		return nil, a.respond(now, s, p.Payload, reply)
	case known:
		a.counters.Accepted++
		return []Packet{p}, nil
	default:
		a.hold(s, heldPacket{p, t})
		return nil, a.challenge(now, s, reply)
	}
}

func (s *sender) fresh(p Packet, t trailer) bool {
	if !p.Destination.IsValid() || p.Destination.IsMulticast() {
		return s.multicast.admit(t.counter)
	}
	return s.unicast.admit(t.counter)
}

func (a *Authenticator) sender(now time.Time, p Packet) *sender {
	if now.Sub(a.lastExpiry) >= time.Second {
		a.expire(now)
	}
	id := senderID{channel{p.Interface, p.Port}, p.Source}
	if a.senders[id] == nil && len(a.senders) < MaxSenders {
		a.senders[id] = new(sender)
	}
	return a.senders[id]
}

func (a *Authenticator) expire(now time.Time) {
	a.lastExpiry = now
	for id, s := range a.senders {
		if now.Sub(s.nonceMade) > holdTime {
			a.counters.Unproven += uint64(len(a.takeHeld(s)))
		}
		if idle := now.Sub(s.heardAt); idle > senderLifetime || !s.proven && idle > holdTime {
			delete(a.senders, id)
		}
	}
}

func (a *Authenticator) hold(s *sender, p heldPacket) {
	switch {
	case a.permissive: // It is delivered at once.
	case len(s.held) == windowSize || a.heldBytes+len(p.Payload) > MaxHeldBytes:
		a.counters.OverLimit++
	default:
		s.held = append(s.held, p)
		a.heldBytes += len(p.Payload)
	}
}

func (a *Authenticator) takeHeld(s *sender) []heldPacket {
	held := s.held
	s.held = nil
	for _, p := range held {
		a.heldBytes -= len(p.Payload)
	}
	return held
}

// challenge asks a sender to prove its index, and which of its packets are too
// recent for an earlier run of this node to have accepted them.
func (a *Authenticator) challenge(now time.Time, s *sender, reply Packet) []Packet {
	if now.Sub(s.challenged) < challengeInterval {
		return nil
	}
	if now.Sub(s.nonceMade) > holdTime {
		s.nonce, s.nonceMade = random(), now
	}
	s.challenged = now
	a.counters.Challenges++
	age := min(now.Sub(a.rememberedSince), holdTime)
	return a.exchange(now, reply, challenge, s.nonce, uint32(age.Microseconds()))
}

func (a *Authenticator) respond(now time.Time, s *sender, question []byte, reply Packet) []Packet {
	if now.Sub(s.responded) < responseInterval {
		return nil
	}
	s.responded = now
	nonce, age := parseExchange(question)
	return a.exchange(now, reply, response, nonce, a.stream(reply).lastBefore(now.Add(-time.Duration(age)*time.Microsecond)))
}

// conclude takes a response, and returns the held packets that it vouches for.
func (a *Authenticator) conclude(now time.Time, s *sender, p Packet, t trailer) (accepted []Packet) {
	nonce, stale := parseExchange(p.Payload)
	if nonce != s.nonce || now.Sub(s.nonceMade) > holdTime {
		return nil
	}
	s.nonceMade, s.challenged = time.Time{}, time.Time{}
	if s.proven && s.index == t.index {
		s.challenged = now // Old packets are being replayed: keep to the rate limit.
	} else {
		s.proven, s.index = true, t.index
		s.unicast, s.multicast = windowAfter(stale), windowAfter(stale)
	}
	for _, held := range a.takeHeld(s) {
		if held.index == s.index && s.fresh(held.Packet, held.trailer) {
			a.counters.Accepted++
			accepted = append(accepted, held.Packet)
		} else {
			a.counters.Replayed++
		}
	}
	return accepted
}

func (a *Authenticator) exchange(now time.Time, p Packet, kind kind, nonce uint64, value uint32) []Packet {
	p.Payload = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(nil, nonce), value)
	p.Payload = a.seal(now, p, kind)
	return []Packet{p}
}

func parseExchange(payload []byte) (nonce uint64, value uint32) {
	return binary.BigEndian.Uint64(payload), binary.BigEndian.Uint32(payload[8:])
}
