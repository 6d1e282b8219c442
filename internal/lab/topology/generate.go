package topology

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

const (
	// spacing is the distance between adjacent generated nodes, in metres.
	spacing = 100
	// latticeRange reaches the adjacent nodes of a line, ring or grid, and no others.
	latticeRange = 1.2 * spacing
	// DefaultRange is the radio range of a random topology, in metres.
	DefaultRange = 250
)

// numbered returns n unlinked nodes, each named after its Weft node id.
func numbered(name string, n int, place func(i int) Position) *Topology {
	t := &Topology{Name: name, Range: latticeRange, Nodes: make([]Node, n)}
	for i := range t.Nodes {
		position := place(i)
		t.Nodes[i] = Node{Name: strconv.Itoa(i + 1), ID: uint32(i + 1), Position: &position}
	}
	return t
}

// Line returns nodes "1" to n in a row.
func Line(n int) *Topology {
	t := Grid(n, 1)
	t.Name = fmt.Sprintf("line:%d", n)
	return t
}

// Ring returns nodes "1" to n in a circle. n must be at least 3.
func Ring(n int) *Topology {
	step := 2 * math.Pi / float64(n)
	radius := spacing / (2 * math.Sin(step/2))
	t := numbered(fmt.Sprintf("ring:%d", n), n, func(i int) Position {
		sin, cos := math.Sincos(step * float64(i))
		return Position{radius * (1 + sin), radius * (1 + cos)}
	})
	for i := range n {
		t.Links = append(t.Links, NewLink(i, (i+1)%n))
	}
	return t
}

// Grid returns a lattice whose nodes are numbered row by row from "1".
func Grid(columns, rows int) *Topology {
	n := columns * rows
	t := numbered(fmt.Sprintf("grid:%dx%d", columns, rows), n, func(i int) Position {
		return Position{float64(i%columns) * spacing, float64(i/columns) * spacing}
	})
	for i := range n {
		if (i+1)%columns != 0 {
			t.Links = append(t.Links, NewLink(i, i+1))
		}
		if i+columns < n {
			t.Links = append(t.Links, NewLink(i, i+columns))
		}
	}
	return t
}

// Random scatters n nodes over a square, sized so that a node has on average
// degree others within radioRange, and links those. It may not be connected.
func Random(n int, degree, radioRange float64, seed uint64) (*Topology, error) {
	random := rand.New(rand.NewPCG(seed, 0))
	side := radioRange / rangeForShare(degree/float64(max(n-1, 1)))
	t := numbered(fmt.Sprintf("random:%d", n), n, func(int) Position {
		return Position{random.Float64() * side, random.Float64() * side}
	})
	t.Range = radioRange
	return t, t.linkInRange()
}

// rangeForShare returns the distance within which a share of all pairs of
// points in the unit square lie, edge effects included.
func rangeForShare(share float64) float64 {
	low, high := 0.0, 1.0
	for range 50 {
		r := (low + high) / 2
		if math.Pi*r*r-8*r*r*r/3+r*r*r*r/2 < share {
			low = r
		} else {
			high = r
		}
	}
	return high
}

// linkInRange links the nodes that are within t.Range of each other.
func (t *Topology) linkInRange() error {
	byX := make([]int, len(t.Nodes))
	for i, node := range t.Nodes {
		if node.Position == nil {
			return fmt.Errorf("node %q needs a position, as links follow from the range", node.Name)
		}
		byX[i] = i
	}
	at := func(i int) Position { return *t.Nodes[i].Position }
	slices.SortFunc(byX, func(a, b int) int { return cmp.Compare(at(a).X, at(b).X) })
	for i, a := range byX {
		for _, b := range byX[i+1:] {
			if at(b).X-at(a).X > t.Range {
				break
			}
			if at(a).Distance(at(b)) <= t.Range {
				t.Links = append(t.Links, NewLink(min(a, b), max(a, b)))
			}
		}
		if len(t.Links) > MaxLinks {
			return errTooManyLinks
		}
	}
	slices.SortFunc(t.Links, func(x, y Link) int { return cmp.Or(x.A-y.A, x.B-y.B) })
	return nil
}
