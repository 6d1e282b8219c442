package linkstate

import (
	"slices"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// maxVia is a next hop and its backup.
const maxVia = 2

// Self is the device from which a [View] looks.
type Self struct {
	Block  wire.Block
	Radius uint8
	Parent wire.Extended
	// Links are the neighbours that work both ways, in order of preference.
	Links []*Node
}

// Reach is a device of the neighbourhood, and the way to it.
type Reach struct {
	*Node
	Hops int
	// Via are first hops of shortest paths.
	Via []wire.Extended
}

// View is the neighbourhood as the connectivity matrix shows it at one moment.
type View struct {
	// Reached is in order of distance.
	Reached []*Reach
	// Missing are addresses within the radius of which nothing else is known.
	Missing []wire.Address

	self      Self
	nodes     map[wire.Address]*Node
	byAddress map[wire.Address]*Reach
	// upward is the way to any address that no known block holds.
	upward Route
}

// View searches the table breadth first. A device counts only within its own
// radius, so that each next hop towards it knows it too, and no path crosses a
// draining device.
func (t *Table) View(self Self) *View {
	v := &View{self: self, nodes: t.byAddress(), byAddress: map[wire.Address]*Reach{}}
	for _, node := range self.Links {
		v.nodes[node.Block.Begin] = node
		v.visit(node, 1, []wire.Extended{node.ID})
	}
	for i := 0; i < len(v.Reached); i++ {
		if from := v.Reached[i]; !from.Draining && !from.EndDevice {
			v.expand(from)
		}
	}
	slices.Sort(v.Missing)
	v.Missing = slices.Compact(v.Missing)
	v.upward = v.climb()
	return v
}

func (v *View) expand(from *Reach) {
	hops := from.Hops + 1
	for _, part := range from.parts {
		for _, address := range part.neighbors {
			switch node := v.nodes[address]; {
			case address == v.self.Block.Begin:
			case node == nil && hops <= int(v.self.Radius):
				v.Missing = append(v.Missing, address)
			case node != nil && hops <= int(node.Radius) && node.admits(from.Block.Begin):
				v.visit(node, hops, from.Via)
			}
		}
	}
}

// admits reports whether a device does not contradict a claimed link to it.
func (n *Node) admits(address wire.Address) bool { return n.ID == 0 || n.Lists(address) }

func (v *View) visit(node *Node, hops int, via []wire.Extended) {
	switch known := v.byAddress[node.Block.Begin]; {
	case known == nil:
		reach := &Reach{Node: node, Hops: hops, Via: via}
		v.byAddress[node.Block.Begin] = reach
		v.Reached = append(v.Reached, reach)
	case known.Hops == hops && hops > 1:
		known.Via = merge(known.Via, via)
	}
}

func merge(first, second []wire.Extended) []wire.Extended {
	for _, hop := range second {
		if len(first) < maxVia && !slices.Contains(first, hop) {
			first = append(slices.Clip(first), hop)
		}
	}
	return first
}

// At returns the device of the neighbourhood that has an address, or nil.
func (v *View) At(address wire.Address) *Reach { return v.byAddress[address] }

// Linked reads a cell of the connectivity matrix. known is false if neither
// device's links are on record.
func (v *View) Linked(a, b wire.Address) (linked, known bool) {
	if b == v.self.Block.Begin {
		a, b = b, a
	}
	if a == v.self.Block.Begin {
		reach := v.byAddress[b]
		return reach != nil && reach.Hops == 1, true
	}
	linked = true
	for _, end := range [][2]wire.Address{{a, b}, {b, a}} {
		if node := v.nodes[end[0]]; node != nil && node.ID != 0 {
			linked, known = linked && node.Lists(end[1]), true
		}
	}
	return linked && known, known
}
