package mobility

import (
	"math"
	"math/rand/v2"
	"time"
)

// RandomWaypoint has each node go straight to a random place in a rectangle,
// pause, and go on.
type RandomWaypoint struct {
	Width, Height float64
	// Each leg's speed lies between MinSpeed and MaxSpeed, in metres a second.
	MinSpeed, MaxSpeed float64
	Pause              time.Duration
}

// Paths implements [Model].
func (m RandomWaypoint) Paths(nodes int, seed uint64) []Path {
	paths := make([]Path, nodes)
	for i := range paths {
		paths[i] = m.wander(rand.New(rand.NewPCG(seed, uint64(i))), m.place)
	}
	return paths
}

func (m RandomWaypoint) place(random *rand.Rand) Point {
	return Point{X: random.Float64() * m.Width, Y: random.Float64() * m.Height}
}

func (m RandomWaypoint) wander(random *rand.Rand, place func(*rand.Rand) Point) Path {
	start := place(random)
	if m.MaxSpeed == 0 {
		return start
	}
	return &wanderer{model: m, random: random, place: place, to: Waypoint{Point: start}}
}

// wanderer makes up its legs as time reaches them.
type wanderer struct {
	model    RandomWaypoint
	random   *rand.Rand
	place    func(*rand.Rand) Point
	from, to Waypoint
	moving   bool
}

func (w *wanderer) At(now time.Duration) Point {
	for now > w.to.Time {
		w.from, w.moving = w.to, !w.moving
		if w.moving {
			speed := w.model.MaxSpeed - float64(w.random.Float64()*(w.model.MaxSpeed-w.model.MinSpeed))
			w.to = w.from.Travel(w.place(w.random), speed)
		} else {
			w.to.Time += max(w.model.Pause, time.Millisecond)
		}
	}
	return w.from.towards(w.to, now)
}

// Group is reference point group mobility: each group's centre moves by random
// waypoint, and its members wander around the centre at up to half its speed.
type Group struct {
	RandomWaypoint
	// Size is the number of consecutive nodes in a group.
	Size int
	// Radius is how far a member strays from its centre, in metres.
	Radius float64
}

// Paths implements [Model].
func (m Group) Paths(nodes int, seed uint64) []Path {
	centres := m.RandomWaypoint.Paths((nodes+m.Size-1)/m.Size, seed)
	stray := RandomWaypoint{MinSpeed: m.MinSpeed / 2, MaxSpeed: m.MaxSpeed / 2, Pause: m.Pause}
	paths := make([]Path, nodes)
	for i := range paths {
		random := rand.New(rand.NewPCG(seed, uint64(nodes+i)))
		paths[i] = member{centre: centres[i/m.Size], offset: stray.wander(random, m.offset), area: m.RandomWaypoint}
	}
	return paths
}

func (m Group) offset(random *rand.Rand) Point {
	sin, cos := math.Sincos(2 * math.Pi * random.Float64())
	distance := m.Radius * math.Sqrt(random.Float64())
	return Point{X: distance * cos, Y: distance * sin}
}

type member struct {
	centre, offset Path
	area           RandomWaypoint
}

func (m member) At(now time.Duration) Point {
	centre, offset := m.centre.At(now), m.offset.At(now)
	return Point{
		X: min(max(centre.X+offset.X, 0), m.area.Width),
		Y: min(max(centre.Y+offset.Y, 0), m.area.Height),
	}
}
