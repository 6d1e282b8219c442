// Package report writes what a simulation found, for people and for scripts.
package report

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/weftnos/weft/internal/lab/sim"
)

// Text writes a summary of a run.
func Text(w io.Writer, r sim.Result) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(name, format string, args ...any) { fmt.Fprintf(columns, name+"\t"+format+"\n", args...) }
	line("network", "%s: %d nodes, %d links", r.Topology, r.Nodes, r.Links)
	line("run", "%s, seed %d, %.1f s", r.Protocol, r.Seed, r.Simulated)
	line("reachable", "%d of %d connected pairs, %d loops", r.Reachable, r.Pairs, r.Loops)
	if r.Traffic == nil {
		for _, failure := range r.Failures {
			line("", "%s", failure)
		}
		line("converged", "%.3f s", r.Converged)
	}
	line("stretch", "%.3f mean, %.3f worst, over %.2f hops", r.MeanStretch, r.MaxStretch, r.MeanHops)
	line("control", "%d packets, %d bytes", r.ControlPackets, r.ControlBytes)
	line("routes", "%.1f per node, %d at most", r.MeanRoutes, r.MaxRoutes)
	if t := r.Traffic; t != nil {
		line("delivered", "%d of %d packets (%.2f%%), %d looped", t.Delivered, t.Sent, 100*t.Share, t.Looped)
		if len(t.Drops) > 0 {
			line("dropped", "%s", drops(t.Drops))
		}
		line("delay", "%.3f ms mean, %.3f ms at the 95th percentile", 1000*t.MeanDelay, 1000*t.P95Delay)
		line("overhead", "%.2f%% of bytes, %.2f control packets per packet delivered", 100*t.Overhead, t.Load)
	}
	if radio := r.Radio; radio != nil {
		line("radio", "%d transmissions, %d retries, %d collisions, %d failures, on %.1f%% of the time",
			radio.Transmissions, radio.Retries, radio.Collisions, radio.Failures, 100*radio.OnShare)
	}
	return columns.Flush()
}

func drops(counts map[sim.Outcome]int) string {
	var parts []string
	for _, cause := range slices.Sorted(maps.Keys(counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", counts[cause], cause))
	}
	return strings.Join(parts, ", ")
}

type pathLine struct {
	From  string   `json:"from"`
	To    string   `json:"to"`
	Plane string   `json:"plane"`
	Path  []string `json:"path"`
	// Error says why a path stops short.
	Error sim.Outcome `json:"error,omitempty"`
}

// Paths writes a JSON line for each connected pair and plane.
func Paths(w io.Writer, network *sim.Network) error {
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for pair := range network.Discovered() {
		for _, plane := range pair.From.Planes() {
			path := sim.Probe{Plane: plane}.Trace(pair.From, pair.To)
			line := pathLine{From: pair.From.Name, To: pair.To.Name, Plane: plane, Path: path.Names()}
			if !path.Delivered() {
				line.Error = path.Outcome
			}
			if err := encoder.Encode(line); err != nil {
				return err
			}
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return network.Err()
}
