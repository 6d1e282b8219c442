// Package demo shows Weft at work on a small network: with real daemons where
// namespaces can be had, and otherwise in the simulator.
package demo

import (
	"fmt"
	"io"
)

// The demonstration's traffic goes from source to sink, at first through relay.
const (
	shape  = "ring:5"
	source = "1"
	relay  = "2"
	sink   = "3"
)

// DefaultProtocol is what the demonstration starts with.
const DefaultProtocol = "dsdv"

const picture = `      1 ─── 2
     ╱       ╲
    5 ── 4 ── 3
`

// narrator writes the story in numbered steps.
type narrator struct {
	io.Writer
	steps int
}

func (n *narrator) step(format string, args ...any) {
	n.steps++
	fmt.Fprintf(n, "\n%d. %s\n\n", n.steps, fmt.Sprintf(format, args...))
}

func (n *narrator) say(format string, args ...any) {
	fmt.Fprintf(n, format+"\n", args...)
}
