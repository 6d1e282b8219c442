package auth

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"slices"
	"time"
)

// Algorithm is a MAC algorithm, named as OpenConfig names its identities.
type Algorithm string

// The algorithms.
const (
	HMACSHA1   Algorithm = "HMAC_SHA_1"
	HMACSHA256 Algorithm = "HMAC_SHA_256"
	HMACSHA384 Algorithm = "HMAC_SHA_384"
	HMACSHA512 Algorithm = "HMAC_SHA_512"
)

var hashes = map[Algorithm]func() hash.Hash{
	"":         sha256.New,
	HMACSHA1:   sha1.New,
	HMACSHA256: sha256.New,
	HMACSHA384: sha512.New384,
	HMACSHA512: sha512.New,
}

// Lifetime is a span of calendar time. A zero time leaves that end open.
type Lifetime struct{ Start, End time.Time }

// distance returns how far outside the lifetime now is.
func (l Lifetime) distance(now time.Time) time.Duration {
	switch {
	case !l.Start.IsZero() && now.Before(l.Start):
		return l.Start.Sub(now)
	case !l.End.IsZero() && now.After(l.End):
		return now.Sub(l.End)
	default:
		return 0
	}
}

func (l Lifetime) backwards() bool { return !l.End.IsZero() && l.End.Before(l.Start) }

// Key is an entry of a keychain.
type Key struct {
	ID uint64
	// Algorithm is [HMACSHA256] when empty.
	Algorithm     Algorithm
	Secret        []byte
	Send, Receive Lifetime
}

// Config says how packets are authenticated. With no keys, they are not.
type Config struct {
	Keys []Key
	// Tolerance widens each receive lifetime at both ends, for clocks that differ.
	Tolerance time.Duration
	// Permissive signs what is sent, but accepts what fails or has no trailer.
	// It is the step between no keys and enforcement.
	Permissive bool
}

// Validate says what is wrong with the configuration, if anything.
func (c Config) Validate() error {
	for i, key := range c.Keys {
		switch {
		case hashes[key.Algorithm] == nil:
			return fmt.Errorf("key %d: algorithm %s is not one of %s, %s, %s and %s",
				key.ID, key.Algorithm, HMACSHA1, HMACSHA256, HMACSHA384, HMACSHA512)
		case len(key.Secret) == 0:
			return fmt.Errorf("key %d has no secret", key.ID)
		case key.Send.backwards() || key.Receive.backwards():
			return fmt.Errorf("key %d has a lifetime that ends before it starts", key.ID)
		case slices.ContainsFunc(c.Keys[:i], func(other Key) bool { return other.ID == key.ID }):
			return fmt.Errorf("key %d is listed twice", key.ID)
		}
	}
	return nil
}

type key struct {
	id            uint64
	send, receive Lifetime
	mac           hash.Hash
}

type keychain struct {
	keys      []key
	tolerance time.Duration
}

func newKeychain(c Config) keychain {
	chain := keychain{tolerance: max(c.Tolerance, 0)}
	for _, k := range c.Keys {
		chain.keys = append(chain.keys, key{k.ID, k.Send, k.Receive, hmac.New(hashes[k.Algorithm], k.Secret)})
	}
	return chain
}

// sending picks the live key that started last, and of equals the lowest id, so
// that a key can be handed out before it is used. With no live key it picks
// the nearest: a lapsed keychain must not take the network down.
func (c keychain) sending(now time.Time) key {
	return slices.MinFunc(c.keys, func(a, b key) int {
		return cmp.Or(
			cmp.Compare(a.send.distance(now), b.send.distance(now)),
			b.send.Start.Compare(a.send.Start),
			cmp.Compare(a.id, b.id))
	})
}

// accepts reports whether a key is live for receiving, or is the one that we
// send with for lack of a live one.
func (c keychain) accepts(now time.Time, k key) bool {
	if k.receive.distance(now) <= c.tolerance {
		return true
	}
	return k.send.distance(now) > 0 && k.id == c.sending(now).id
}
