package labtest

import (
	"context"
	"errors"
	"testing"
	"time"
)

// Patience is how long any wait lasts. It is long, for a loaded machine.
const Patience = 90 * time.Second

// Context ends with the test, or after [Patience].
func Context(tb testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(tb.Context(), Patience)
	tb.Cleanup(cancel)
	return ctx
}

// Eventually waits until check returns nil, and else fails with its last error.
func Eventually(tb testing.TB, what string, check func() error) {
	tb.Helper()
	began := time.Now()
	for err := check(); err != nil; err = check() {
		waited := time.Since(began)
		if waited > Patience {
			tb.Fatalf("waiting for %s: %v", what, err)
		}
		time.Sleep(min(5*time.Millisecond+waited/20, 250*time.Millisecond))
	}
}

// Await waits until a condition holds.
func Await(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	Eventually(tb, what, func() error {
		if holds() {
			return nil
		}
		return errors.New("it never happened")
	})
}

// Check fails the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
