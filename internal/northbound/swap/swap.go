// Package swap changes the routing protocol of a live network without a loop.
//
// Both protocols run. For each destination, a node is steered to the new one
// only after its new next hop has been, so a packet follows the old protocol
// until it meets a steered node, and the new one from there. The way back is
// the same in reverse. Every wave is planned from what the nodes say at that
// moment, so a swap keeps no state of its own and can be run again.
package swap

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"
)

// Defaults for [Options].
const (
	DefaultLease    = 30 * time.Second
	DefaultStep     = time.Second
	DefaultSettle   = 2 * time.Second
	DefaultPatience = 2 * time.Minute
)

// Options say what to swap to, and how. Only To is required.
type Options struct {
	To string
	// DryRun makes the checks that change nothing, and stops.
	DryRun bool
	// Lease is how long a node waits for word from the operator before it
	// returns by itself, a wave every Step. A call may take a third of it.
	Lease, Step time.Duration
	// Settle is how long the new paths must be still before they are used.
	Settle time.Duration
	// Patience is how long the new protocol may take to find its paths.
	Patience time.Duration
	// Progress is called on the goroutine of [Run], which waits for it.
	Progress func(Progress)
}

// Phase is a part of a swap.
type Phase string

// The phases in order. A swap that fails after Checking ends with Returning.
const (
	Checking  Phase = "check"
	Starting  Phase = "start"
	Switching Phase = "switch"
	Verifying Phase = "verify"
	Retiring  Phase = "retire"
	Done      Phase = "done"
	Returning Phase = "return"
)

// Progress is news of a swap.
type Progress struct {
	Phase Phase `json:"phase"`
	// Message is a line for people.
	Message string `json:"message"`
	// Wave counts the waves of this phase that are complete, of Waves.
	Wave  int `json:"wave,omitempty"`
	Waves int `json:"waves,omitempty"`
	// Nodes are the ids, in order, of the nodes that changed a path in this wave.
	Nodes []uint32 `json:"nodes,omitempty"`
	// Steered of Paths use the new protocol. A path is a node's way to another in a plane.
	Steered int `json:"steered,omitempty"`
	Paths   int `json:"paths,omitempty"`
}

// ErrTakenOver says that another run now commands the nodes.
var ErrTakenOver = errors.New("another swap has taken over")

// Run swaps a network's protocol. If that fails or ctx ends, it takes the
// network back to the old one before it returns.
func Run(ctx context.Context, network Network, options Options) error {
	options.Lease, options.Step = cmp.Or(options.Lease, DefaultLease), cmp.Or(options.Step, DefaultStep)
	options.Settle, options.Patience = cmp.Or(options.Settle, DefaultSettle), cmp.Or(options.Patience, DefaultPatience)
	r := &run{Options: options, network: network, operator: rand.Text()}
	for _, name := range network.Names() {
		r.members = append(r.members, &member{name: name})
	}
	if err := r.check(ctx); err != nil {
		return fmt.Errorf("%w; nothing was changed", err)
	}
	if r.DryRun {
		r.describe()
		return nil
	}
	// A call that is cut short leaves doubt about what the node did.
	calls := context.WithoutCancel(ctx)
	if other := r.otherSwap(); other != "" {
		r.say(Returning, "undoing an unfinished swap to %s", other)
		if err := errors.Join(r.undo(calls, other), r.check(ctx)); err != nil {
			return err
		}
	}
	if r.arrived() {
		r.say(Done, "every node already runs %s", r.To)
		return nil
	}
	err := r.advance(ctx)
	if err == nil {
		return r.retire(calls)
	}
	if errors.Is(err, ErrTakenOver) {
		return err
	}
	r.say(Returning, "%v", err)
	if undoErr := r.undo(calls, r.To); undoErr != nil {
		return fmt.Errorf("%w; on the way back: %w", err, undoErr)
	}
	return fmt.Errorf("%w; the network has returned to %s", err, r.oldProtocols())
}

func (r *run) say(phase Phase, format string, args ...any) {
	r.report(Progress{Phase: phase, Message: fmt.Sprintf(format, args...)})
}

func (r *run) report(progress Progress) {
	if r.Progress != nil {
		r.Progress(progress)
	}
}
