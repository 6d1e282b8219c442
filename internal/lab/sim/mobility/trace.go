package mobility

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/textfile"
)

// Limits on a trace, far above the real ones we know of.
const (
	MaxFileSize = 256 << 20
	MaxNodes    = topology.MaxNodes
)

// Trace is recorded movement: a track for each node.
type Trace []Track

// Paths implements [Model]. A trace has its own number of nodes.
func (t Trace) Paths(int, uint64) []Path {
	paths := make([]Path, len(t))
	for i := range t {
		paths[i] = &t[i]
	}
	return paths
}

// End returns the time of the last thing that a trace records.
func (t Trace) End() time.Duration {
	var end time.Duration
	for _, track := range t {
		end = max(end, track.Waypoints[len(track.Waypoints)-1].Time)
		if count := len(track.Switches); count > 0 {
			end = max(end, track.Switches[count-1].Time)
		}
	}
	return end
}

// Load reads an ns-2 movement file or a BonnMotion one.
func Load(path string) (Trace, error) {
	text, err := textfile.Read(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, string(text))
}

// format reads one kind of trace.
type format interface {
	read(words []string) error
	finish() (Trace, error)
}

// Parse is [Load] for decoded text, which errors call name.
func Parse(name, text string) (Trace, error) {
	var reader format
	number := 0
	for line := range strings.Lines(text) {
		number++
		line, _, _ = strings.Cut(line, "#")
		words := strings.FieldsFunc(strings.ToLower(line), isSeparator)
		if len(words) == 0 {
			continue
		}
		if reader == nil {
			reader = &bonnMotion{}
			if strings.HasPrefix(words[0], "$") || words[0] == "set" {
				reader = &ns2{}
			}
		}
		if err := reader.read(words); err != nil {
			return nil, &textfile.Error{Name: name, Line: number, Cause: err.Error()}
		}
	}
	if reader == nil {
		return nil, &textfile.Error{Name: name, Cause: "the trace is empty"}
	}
	trace, err := reader.finish()
	if err != nil {
		return nil, &textfile.Error{Name: name, Cause: err.Error()}
	}
	return trace, nil
}

func isSeparator(r rune) bool { return strings.ContainsRune(" \t\r\n\u00a0;\"“”", r) }

// maxCoordinate is in metres.
const maxCoordinate = 1e9

func parseNumbers(words []string) ([]float64, error) {
	numbers := make([]float64, len(words))
	for i, word := range words {
		var err error
		if numbers[i], err = topology.ParseNumber(word); err != nil {
			return nil, err
		}
	}
	return numbers, nil
}

func toPoint(x, y float64) (Point, error) {
	if math.Abs(x) > maxCoordinate || math.Abs(y) > maxCoordinate {
		return Point{}, fmt.Errorf("the place %g, %g is more than %g m away", x, y, maxCoordinate)
	}
	return Point{X: x, Y: y}, nil
}

func toTime(seconds float64) (time.Duration, error) {
	if seconds < 0 || seconds > forever.Seconds() {
		return 0, fmt.Errorf("the time %g is not from 0 to %g seconds", seconds, forever.Seconds())
	}
	return time.Duration(math.Round(seconds * float64(time.Second))), nil
}
