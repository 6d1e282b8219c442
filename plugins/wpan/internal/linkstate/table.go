// Package linkstate holds what hellos say about a device's neighbourhood (5.5.4),
// and chooses next hops from it (5.5.5).
package linkstate

import (
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// MaxNodes bounds a [Table].
	MaxNodes = 4096
	// maxGroups bounds the groups remembered of one device.
	maxGroups = 64
	// A hello up to reorderSpan behind the latest is a late copy. Any other
	// is news, as its origin may have restarted.
	reorderSpan = 8
)

// Node is what is known of another device.
type Node struct {
	// ID is zero if only a neighbour information reply described the device.
	ID                  wire.Extended
	Block               wire.Block
	Level, Radius       uint8
	Draining, EndDevice bool
	Groups              []wire.Address

	heard    time.Duration
	sequence uint16
	left     bool
	parts    []part
}

// part is one frame of a hello.
type part struct {
	neighbors []wire.Address
	// ttl is the highest with which the present flood brought this part.
	ttl uint8
}

// Lists reports whether the device's hello names an address as its neighbour.
func (n *Node) Lists(address wire.Address) bool {
	return slices.ContainsFunc(n.parts, func(p part) bool { return slices.Contains(p.neighbors, address) })
}

// Neighbors returns the addresses that the device's hello names.
func (n *Node) Neighbors() []wire.Address {
	var all []wire.Address
	for _, p := range n.parts {
		all = append(all, p.neighbors...)
	}
	return all
}

// Table is the neighbour list (table 46). Its zero value is not usable.
type Table struct {
	// Overflows counts devices for which there was no room.
	Overflows uint64
	heard     map[wire.Extended]*Node
	hearsay   map[wire.Address]*Node
}

// NewTable returns an empty table.
func NewTable() *Table {
	return &Table{heard: map[wire.Extended]*Node{}, hearsay: map[wire.Address]*Node{}}
}

// Clear forgets every device.
func (t *Table) Clear() {
	clear(t.heard)
	clear(t.hearsay)
}

// Node returns a device whose hello was heard, or nil.
func (t *Table) Node(id wire.Extended) *Node {
	if node := t.heard[id]; node != nil && !node.left {
		return node
	}
	return nil
}

// Last is [Table.Node], even for a device that has said that it is leaving.
func (t *Table) Last(id wire.Extended) *Node { return t.heard[id] }

func (t *Table) full() bool {
	full := len(t.heard)+len(t.hearsay) >= MaxNodes
	if full {
		t.Overflows++
	}
	return full
}

// Learn takes in a hello. It is fresh unless a copy came before with as high a
// TTL, and changed if it said something new.
func (t *Table) Learn(hello *wire.Hello, now time.Duration) (fresh, changed bool) {
	node := t.heard[hello.Origin]
	switch {
	case node == nil:
		if t.full() {
			return false, false
		}
		node = &Node{ID: hello.Origin}
		t.heard[hello.Origin] = node
	case hello.Sequence != node.sequence && node.sequence-hello.Sequence <= reorderSpan:
		return false, false
	}
	parts := int(hello.Parts)
	changed = len(node.parts) != parts
	node.parts = append(node.parts, make([]part, max(0, parts-len(node.parts)))...)[:parts]
	if hello.Sequence != node.sequence {
		for i := range node.parts {
			node.parts[i].ttl = 0
		}
	}
	slot := &node.parts[hello.Part]
	if hello.TTL <= slot.ttl {
		return false, changed
	}
	changed = changed || !slices.Equal(slot.neighbors, hello.Neighbors)
	*slot = part{neighbors: hello.Neighbors, ttl: hello.TTL}
	node.sequence, node.heard = hello.Sequence, now
	node.updateGroups(hello)
	delete(t.hearsay, hello.Block.Begin)
	return true, node.describe(hello) || changed
}

func (n *Node) describe(hello *wire.Hello) (changed bool) {
	changed = n.Block != hello.Block || n.Level != hello.Level || n.Radius != hello.Radius ||
		n.Draining != hello.Draining || n.EndDevice != hello.EndDevice || n.left != hello.Leaving
	n.Block, n.Level, n.Radius = hello.Block, hello.Level, hello.Radius
	n.Draining, n.EndDevice, n.left = hello.Draining, hello.EndDevice, hello.Leaving
	return changed
}

// updateGroups follows the bits of table 36.
func (n *Node) updateGroups(hello *wire.Hello) {
	named := func(group wire.Address) bool { return slices.Contains(hello.Groups, group) }
	switch {
	case hello.NoGroups:
	case hello.AllGroups:
		n.Groups = slices.Clone(hello.Groups)
	case hello.LeftGroups:
		n.Groups = slices.DeleteFunc(n.Groups, named)
	case hello.JoinedGroups:
		n.Groups = append(slices.DeleteFunc(n.Groups, named), hello.Groups...)
		n.Groups = n.Groups[:min(len(n.Groups), maxGroups)]
	}
}

// LearnHearsay takes in an entry of a neighbour information reply.
func (t *Table) LearnHearsay(info wire.NeighborInfo, radius uint8, now time.Duration) {
	if !t.full() {
		t.hearsay[info.Block.Begin] = &Node{Block: info.Block, Level: info.Level, Radius: radius, heard: now}
	}
}

// Prune forgets the devices, last heard before a moment, that are not wanted.
func (t *Table) Prune(before time.Duration, wanted func(*Node) bool) {
	stale := func(node *Node) bool { return node.heard < before && !wanted(node) }
	maps.DeleteFunc(t.heard, func(_ wire.Extended, node *Node) bool { return stale(node) })
	maps.DeleteFunc(t.hearsay, func(_ wire.Address, node *Node) bool { return stale(node) })
}

// byAddress indexes the table. Of two claims to an address, the later wins.
func (t *Table) byAddress() map[wire.Address]*Node {
	index := maps.Clone(t.hearsay)
	for _, node := range t.heard {
		rival := index[node.Block.Begin]
		if !node.left && (rival == nil || node.heard > rival.heard || node.heard == rival.heard && node.ID > rival.ID) {
			index[node.Block.Begin] = node
		}
	}
	return index
}
