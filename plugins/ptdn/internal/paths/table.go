package paths

import (
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// Plane is a value of the two-bit protection field (clause 6).
type Plane uint8

// The planes, and how many there are.
const (
	Shortest Plane = iota
	Working
	Protection
	Alternative
	Planes
)

func (p Plane) String() string {
	return [...]string{sdk.DefaultPlane, "working", "protection", "alternative"}[p]
}

// Hop is a way out of a node.
type Hop struct {
	Node sdk.NodeID
	// Into, unless zero, is the dual plane in which the packet continues.
	Into Plane
}

// MaxHops is the most hops in a [Choice]. It leaves room in a forwarding group
// for a second link to the first neighbour.
const MaxHops = 5

// Choice is a next hop and its backups, in order of preference. It is comparable.
type Choice struct {
	hops  [MaxHops]Hop
	count uint8
}

// Hops returns the hops in order.
func (c *Choice) Hops() []Hop { return c.hops[:c.count] }

// Add appends a hop, unless an earlier one already leads to that neighbour.
func (c *Choice) Add(hop Hop) {
	if !slices.ContainsFunc(c.Hops(), func(h Hop) bool { return h.Node == hop.Node }) {
		c.hops[c.count] = hop
		c.count++
	}
}

// Route is a table's entry for one destination in one plane.
type Route struct {
	// Choice is an index into [Table.Choices].
	Choice uint16
	// Depth is the number of links on the path. It is 0 for the node itself.
	Depth  uint16
	Metric uint32
}

// Table holds all of one node's routes.
type Table struct {
	// Choices are few, as most destinations share theirs with many others.
	Choices []Choice
	// Routes are in the order of [Topology.Nodes].
	Routes [Planes][]Route
}

// Choice returns the hops towards a destination other than the node itself.
func (t *Table) Choice(plane Plane, destination int) *Choice {
	return &t.Choices[t.Routes[plane][destination].Choice]
}

// Equal reports whether two tables are the same.
func (t *Table) Equal(other *Table) bool {
	return slices.Equal(t.Choices, other.Choices) &&
		slices.EqualFunc(t.Routes[:], other.Routes[:], slices.Equal)
}

type tableBuilder struct {
	Table
	indexes map[Choice]uint16
}

func newTableBuilder(nodes int) *tableBuilder {
	b := &tableBuilder{indexes: map[Choice]uint16{}}
	for plane := range Planes {
		b.Routes[plane] = make([]Route, nodes)
	}
	return b
}

func (b *tableBuilder) set(plane Plane, destination int, choice Choice, path leg) {
	index, ok := b.indexes[choice]
	if !ok {
		index = uint16(len(b.Choices))
		b.indexes[choice] = index
		b.Choices = append(b.Choices, choice)
	}
	b.Routes[plane][destination] = Route{Choice: index, Depth: uint16(path.hops), Metric: path.metric()}
}
