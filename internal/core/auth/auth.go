// Package auth authenticates control packets, whatever their protocol.
//
// A sender adds a trailer with a MAC, a counter and a random index that changes
// whenever the counter starts again. A receiver believes an index only after
// the sender has echoed a fresh nonce under it, as in RFC 8967, so replays fail
// across restarts of either side with nothing stored and no shared clock.
// Packets that arrive during the challenge are held, not lost.
//
// The package is passive: it has no socket, goroutine or timer.
package auth

import (
	"crypto/hmac"
	"crypto/rand"
	"encoding/binary"
	"maps"
	"net/netip"
	"time"
)

// Packet is a control packet with what its MAC is bound to.
type Packet struct {
	Interface uint32
	Port      uint16
	// An unset Destination means every neighbour on the interface.
	Source, Destination netip.Addr
	Payload             []byte
}

// Counters count received packets by their fate. In permissive mode, the first
// four kinds of failure are counted and delivered all the same.
type Counters struct {
	Accepted uint64
	// Unsigned packets had no trailer.
	Unsigned uint64
	// UnknownKey packets named a key that is absent or outside its lifetime.
	UnknownKey uint64
	BadMAC     uint64
	Replayed   uint64
	// Unproven packets were held, and their sender did not vouch for them in time.
	Unproven uint64
	// OverLimit packets found the table of senders, or the room for held packets, full.
	OverLimit uint64
	// Challenges counts those that this node sent.
	Challenges uint64
}

// Authenticator seals and opens a node's packets. It is not safe for concurrent
// use. Times come from [time.Now]: key lifetimes go by their calendar reading,
// and all else by their monotonic one.
type Authenticator struct {
	keychain   keychain
	permissive bool
	streams    map[channel]*stream
	senders    map[senderID]*sender
	heldBytes  int
	counters   Counters
	// rememberedSince is when the record of accepted packets begins.
	rememberedSince, lastExpiry time.Time
}

// New returns an authenticator without keys.
func New(now time.Time) *Authenticator {
	return &Authenticator{streams: map[channel]*stream{}, senders: map[senderID]*sender{}, rememberedSince: now}
}

// Configure replaces the keys and the mode, and keeps every neighbour.
func (a *Authenticator) Configure(config Config) error {
	if err := config.Validate(); err != nil {
		return err
	}
	a.keychain, a.permissive = newKeychain(config), config.Permissive
	return nil
}

// SendingKey returns the id of the key in use, and whether it is used outside
// its lifetime for lack of a live one. ok is false when there are no keys.
func (a *Authenticator) SendingKey(now time.Time) (id uint64, lapsed, ok bool) {
	if len(a.keychain.keys) == 0 {
		return 0, false, false
	}
	k := a.keychain.sending(now)
	return k.id, k.send.distance(now) > 0, true
}

// Counters returns the totals so far.
func (a *Authenticator) Counters() Counters { return a.counters }

// Forget drops what is known of an interface that is gone.
func (a *Authenticator) Forget(now time.Time, index uint32) {
	maps.DeleteFunc(a.streams, func(c channel, _ *stream) bool { return c.index == index })
	for id, s := range a.senders {
		if id.index == index {
			a.counters.Unproven += uint64(len(a.takeHeld(s)))
			delete(a.senders, id)
			a.rememberedSince = now
		}
	}
}

// Seal returns the datagram to send for a packet, whose payload it leaves alone.
func (a *Authenticator) Seal(now time.Time, p Packet) []byte {
	if len(a.keychain.keys) == 0 {
		return p.Payload
	}
	return a.seal(now, p, data)
}

func (a *Authenticator) seal(now time.Time, p Packet, kind kind) []byte {
	k, s := a.keychain.sending(now), a.stream(p)
	t := trailer{kind: kind, keyID: uint16(k.id)}
	t.index, t.counter = s.next(now)
	t.mac = k.sum(p, t)
	return t.append(append(make([]byte, 0, len(p.Payload)+Overhead), p.Payload...))
}

// Open takes a received datagram, which it may keep. It returns the packets to
// deliver, without their trailers, and sealed replies to send. local is this
// node's address on the interface.
func (a *Authenticator) Open(now time.Time, p Packet, local netip.Addr) (accepted, replies []Packet) {
	payload, t, signed := split(p.Payload)
	p.Payload = payload
	keyed := len(a.keychain.keys) > 0
	if keyed && a.verify(now, p, t, signed) {
		accepted, replies = a.admit(now, p, t, local)
	}
	if keyed && !a.permissive || signed && t.kind != data {
		return accepted, replies
	}
	return []Packet{p}, replies
}

func (a *Authenticator) verify(now time.Time, p Packet, t trailer, signed bool) bool {
	if !signed {
		a.counters.Unsigned++
		return false
	}
	failure := &a.counters.UnknownKey
	for _, k := range a.keychain.keys {
		if uint16(k.id) != t.keyID || !a.keychain.accepts(now, k) {
			continue
		}
		if sum := k.sum(p, t); hmac.Equal(sum[:], t.mac[:]) {
			return true
		}
		failure = &a.counters.BadMAC
	}
	*failure++
	return false
}

func random() uint64 {
	var b [8]byte
	rand.Read(b[:])
	return binary.BigEndian.Uint64(b[:])
}
