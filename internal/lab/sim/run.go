package sim

import (
	"errors"
	"fmt"
	"time"
)

const (
	// settleLimit is how many quiet periods a network may take to settle.
	settleLimit = 30
	// interruptSteps is how many events pass between looks at [Options.Interrupt].
	interruptSteps = 1024
)

// ErrInterrupted is the error of a simulation that was stopped from outside.
var ErrInterrupted = errors.New("interrupted")

// Now returns the virtual time.
func (n *Network) Now() time.Duration { return n.clock.Now() }

// Err returns what stopped the simulation: a broken invariant, or a protocol
// that broke its contract. Time does not run after that.
func (n *Network) Err() error { return n.err }

// Fail stops the simulation.
func (n *Network) Fail(err error) {
	if n.err == nil {
		n.err = fmt.Errorf("at %v: %w", n.Now(), err)
	}
}

// Invariant adds a check that runs after every event that a node handles.
func (n *Network) Invariant(check func(*Network) error) {
	n.invariants = append(n.invariants, check)
}

// After calls a function once some virtual time has passed.
func (n *Network) After(delay time.Duration, call func()) { n.clock.After(delay, call) }

// Run lets time pass, and returns [Network.Err].
func (n *Network) Run(span time.Duration) error {
	limit := n.Now() + span
	for n.step(limit) {
		continue
	}
	return n.err
}

// RunUntil lets time pass until a condition holds, which it tests after every
// event, and reports whether it did within the span.
func (n *Network) RunUntil(span time.Duration, condition func() bool) bool {
	n.start()
	limit := n.Now() + span
	for !condition() {
		if !n.step(limit) {
			return false
		}
	}
	return true
}

// Settle runs until no forwarding table has changed for [Options.Quiet].
func (n *Network) Settle() error {
	began := n.Now()
	for n.err == nil {
		left := max(n.changed, n.disturbed, began) + n.options.Quiet - n.Now()
		if left <= 0 {
			break
		}
		if spent := n.Now() - began; spent > settleLimit*n.options.Quiet {
			return fmt.Errorf("tables are still changing after %v", spent.Round(time.Second))
		}
		_ = n.Run(left) // The loop's condition sees any error.
	}
	return n.err
}

// Convergence returns the time from the last thing done to the network until
// the last change of a table.
func (n *Network) Convergence() time.Duration { return max(0, n.changed-n.disturbed) }

func (n *Network) start() {
	if n.started {
		return
	}
	n.started = true
	for _, node := range n.Nodes {
		if node.on {
			node.boot()
		}
	}
}

func (n *Network) step(limit time.Duration) bool {
	n.start()
	n.checkInvariants()
	if n.steps%interruptSteps == 0 {
		select {
		case <-n.options.Interrupt:
			n.Fail(ErrInterrupted)
		default:
		}
	}
	n.steps++
	return n.err == nil && n.clock.Step(limit)
}

func (n *Network) checkInvariants() {
	if !n.stirred {
		return
	}
	n.stirred = false
	for _, check := range n.invariants {
		if err := check(n); err != nil {
			n.Fail(err)
		}
	}
}
