// Package mobility moves simulated nodes, by a random model or along a trace.
package mobility

import (
	"math"
	"sort"
	"time"
)

// Point is a place on a plane, in metres.
type Point struct{ X, Y float64 }

// Distance returns how far away another point is.
func (p Point) Distance(other Point) float64 { return math.Hypot(p.X-other.X, p.Y-other.Y) }

// At makes a point the [Path] of a node that stands still.
func (p Point) At(time.Duration) Point { return p }

// Path says where a node is. Calls must not go back in time.
type Path interface {
	At(now time.Duration) Point
}

// Model moves a network's nodes.
type Model interface {
	// Paths returns a path for each node. The same seed gives the same paths.
	Paths(nodes int, seed uint64) []Path
}

// Waypoint is a place at a time.
type Waypoint struct {
	Time time.Duration
	Point
}

// towards returns the place at a time between two waypoints.
func (w Waypoint) towards(next Waypoint, now time.Duration) Point {
	if now >= next.Time {
		return next.Point
	}
	share := float64(now-w.Time) / float64(next.Time-w.Time)
	// The conversions forbid fused multiply-adds, which differ between CPUs.
	return Point{X: w.X + float64((next.X-w.X)*share), Y: w.Y + float64((next.Y-w.Y)*share)}
}

// forever bounds a leg, so that a crawl cannot overflow the clock.
const forever = 1e9 * time.Second

// Travel returns the end of a straight leg at a speed in metres a second.
func (w Waypoint) Travel(to Point, speed float64) Waypoint {
	seconds := min(w.Distance(to)/speed, forever.Seconds())
	return Waypoint{Time: w.Time + time.Duration(seconds*float64(time.Second)), Point: to}
}

// Track is a path of straight legs. Before its first waypoint and after its
// last, the node stands still.
type Track struct {
	Waypoints []Waypoint
	// Switches turn the node off and on, in order of time.
	Switches []Switch
}

// Switch is a change in whether a node takes part.
type Switch struct {
	Time time.Duration
	On   bool
}

// At implements [Path].
func (t *Track) At(now time.Duration) Point {
	next := sort.Search(len(t.Waypoints), func(i int) bool { return t.Waypoints[i].Time > now })
	switch next {
	case 0:
		return t.Waypoints[0].Point
	case len(t.Waypoints):
		return t.Waypoints[next-1].Point
	default:
		return t.Waypoints[next-1].towards(t.Waypoints[next], now)
	}
}
