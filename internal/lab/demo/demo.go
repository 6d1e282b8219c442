// Package demo shows Weft at work on a small network: with real daemons where
// namespaces can be had, and otherwise in the simulator.
package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/weftnos/weft/internal/northbound/swap"
)

// The demonstration's traffic goes from source to sink, at first through relay.
const (
	shape  = "ring:5"
	source = "1"
	relay  = "2"
	sink   = "3"
)

// interval is the time between the packets of a stream.
const interval = 10 * time.Millisecond

// Options choose the story.
type Options struct {
	// Protocol runs at first, and is swapped for SwapTo.
	Protocol, SwapTo string
	// Pause is the reader's time between steps.
	Pause time.Duration
}

const picture = `      1 ─── 2
     ╱       ╲
    5 ── 4 ── 3
`

// narrator writes the story in numbered steps.
type narrator struct {
	io.Writer
	Options
	steps int
}

func (n *narrator) step(ctx context.Context, format string, args ...any) {
	if n.steps > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(n.Pause):
		}
	}
	n.steps++
	fmt.Fprintf(n, "\n%d. %s\n\n", n.steps, fmt.Sprintf(format, args...))
}

func (n *narrator) say(format string, args ...any) {
	fmt.Fprintf(n, format+"\n", args...)
}

func (n *narrator) swap(ctx context.Context, network swap.Network) error {
	n.say("$ weft swap --to %s", n.SwapTo)
	return swap.Run(ctx, network, swap.Options{To: n.SwapTo, Progress: func(progress swap.Progress) {
		n.say("%-6s  %s", progress.Phase, progress.Message)
	}})
}
