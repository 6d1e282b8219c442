package access

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/crypto/bcrypt"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxWaitingLogins bounds the passwords that wait to be checked.
const maxWaitingLogins = 128

// decoyHash is checked for an unknown user, who would otherwise be refused
// tellingly fast. It is well formed, and the hash of nothing.
const decoyHash = "$2a$10$....................................................."

// HashPassword returns the value for a user's password-hash.
func HashPassword(password string) (string, error) {
	for _, char := range password {
		if char < ' ' || char > '~' {
			return "", errors.New("a password travels as gRPC metadata, so it must be printable ASCII")
		}
	}
	if password == "" {
		return "", errors.New("the password is empty")
	}
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
	return string(hash), err
}

// verifier checks passwords one at a time, so that guessing cannot starve
// routing, and remembers the right ones, as gNMI sends them with every call.
type verifier struct {
	salt    string
	turn    chan struct{}
	waiting atomic.Int32
	// proven holds a salted digest of the right password, by hash.
	proven sync.Map
}

func newVerifier() *verifier { return &verifier{salt: rand.Text(), turn: make(chan struct{}, 1)} }

func (v *verifier) verify(ctx context.Context, hash, password string) error {
	digest := sha256.Sum256([]byte(v.salt + password))
	isProven := func() bool {
		known, _ := v.proven.Load(hash)
		return known == digest
	}
	if isProven() {
		return nil
	}
	defer v.waiting.Add(-1)
	if v.waiting.Add(1) > maxWaitingLogins {
		return status.Error(codes.ResourceExhausted, "too many passwords wait to be checked")
	}
	select {
	case v.turn <- struct{}{}:
		defer func() { <-v.turn }()
	case <-ctx.Done():
		return status.FromContextError(ctx.Err()).Err()
	}
	switch {
	case hash == "":
		_ = bcrypt.CompareHashAndPassword([]byte(decoyHash), []byte(password))
	case isProven() || bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil:
		v.proven.Store(hash, digest)
		return nil
	}
	return errWrongPassword
}
