// Package roster maps node ids to short addresses, from the locators that the
// core floods. A locator outlives its node, so a node counts as present only
// while its parent is present and names it as a child.
package roster

import (
	"cmp"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

// Entry is a node that has published a locator.
type Entry[T any] struct {
	Node sdk.NodeID
	// Locator is nil once withdrawn.
	Locator Locator
	// Present is as of the last [Roster.Call].
	Present bool
	// Note is the caller's own.
	Note T

	judged bool
}

// Roster holds an entry for each node. Its zero value is empty.
type Roster[T any] struct {
	byNode  map[sdk.NodeID]*Entry[T]
	entries []*Entry[T]
	sorted  bool
}

// Set records a node's locator. One that cannot be read counts as withdrawn.
func (r *Roster[T]) Set(node sdk.NodeID, locator Locator) {
	entry := r.byNode[node]
	if entry == nil {
		if r.byNode == nil {
			r.byNode = map[sdk.NodeID]*Entry[T]{}
		}
		entry = &Entry[T]{Node: node}
		r.byNode[node], r.entries, r.sorted = entry, append(r.entries, entry), false
	}
	entry.Locator = nil
	if locator.valid() {
		entry.Locator = locator
	}
}

// Address returns the short address of a node that is present.
func (r *Roster[T]) Address(node sdk.NodeID) (wire.Address, bool) {
	if entry := r.byNode[node]; entry != nil && entry.Present && entry.Locator != nil {
		return entry.Locator.Address(), true
	}
	return 0, false
}

// Entries returns every entry in order of node id.
func (r *Roster[T]) Entries() []*Entry[T] {
	if !r.sorted {
		slices.SortFunc(r.entries, func(a, b *Entry[T]) int { return cmp.Compare(a.Node, b.Node) })
		r.sorted = true
	}
	return r.entries
}

// Forget removes the entries that have no locator and whose note is spent.
func (r *Roster[T]) Forget(spent func(*T) bool) {
	r.entries = slices.DeleteFunc(r.entries, func(entry *Entry[T]) bool {
		gone := entry.Locator == nil && spent(&entry.Note)
		if gone {
			delete(r.byNode, entry.Node)
		}
		return gone
	})
}

// Call works out which nodes are in the same tree as self.
func (r *Roster[T]) Call(self sdk.NodeID) {
	root := r.rootOf(self)
	for _, entry := range r.entries {
		entry.Present, entry.judged = entry == root, entry == root
	}
	for _, entry := range r.entries {
		r.judge(entry)
	}
}

func (r *Roster[T]) rootOf(node sdk.NodeID) *Entry[T] {
	for range len(r.entries) {
		entry := r.byNode[node]
		if entry == nil || entry.Locator == nil {
			break
		}
		if entry.Locator.Address() == wire.Coordinator {
			return entry
		}
		node = entry.Locator.parent()
	}
	return nil
}

func (r *Roster[T]) judge(entry *Entry[T]) bool {
	if entry.judged || entry.Locator == nil || entry.Locator.Address() == wire.Coordinator {
		return entry.Present
	}
	entry.judged = true
	parent := r.byNode[entry.Locator.parent()]
	entry.Present = parent != nil && r.judge(parent) &&
		parent.Locator.pan() == entry.Locator.pan() && parent.Locator.vouchesFor(entry.Node)
	return entry.Present
}
