// Package data holds trees of values that follow a schema, and reads, writes,
// checks and compares them.
//
// A tree is changed only through an [Edit], which copies what it touches. So a
// change costs little however large the tree, and the original stays valid.
package data

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/schema"
)

// Branch is the root, a container or a list entry. A nil Branch is empty.
type Branch struct {
	// Keys are those of a list entry, in canonical form.
	Keys []string
	// slots is indexed like the schema node's children, and holds leaf values,
	// *Branch and *List.
	slots []any
	owner *owner
}

// List holds entries in the order they were made. A nil List is empty.
type List struct {
	positions map[string]int
	// entries has nil where one was removed.
	entries []*Branch
	owner   *owner
}

// owner marks the parts of a tree that an edit may change in place.
type owner struct{ _ byte }

// Get returns a child's value, *Branch or *List, or nil.
func (b *Branch) Get(child *schema.Node) any {
	if b == nil {
		return nil
	}
	return b.slots[child.Index]
}

// Container returns a child container.
func (b *Branch) Container(child *schema.Node) *Branch {
	container, _ := b.Get(child).(*Branch)
	return container
}

// List returns a child list.
func (b *Branch) List(child *schema.Node) *List {
	list, _ := b.Get(child).(*List)
	return list
}

// At follows a path with no open key, and returns a value, a *Branch or nil.
func (b *Branch) At(path schema.Path) any {
	for _, step := range path {
		if step.Node.IsLeaf() {
			return b.Get(step.Node)
		}
		b = b.Step(step)
	}
	if b == nil {
		return nil
	}
	return b
}

// Step returns a child container or list entry.
func (b *Branch) Step(step schema.Step) *Branch {
	if step.Node.Kind == schema.List {
		return b.List(step.Node).Entry(step.Keys)
	}
	return b.Container(step.Node)
}

// Match returns the paths of the existing data that a path with open keys matches.
func (b *Branch) Match(pattern schema.Path) []schema.Path {
	open := slices.IndexFunc(pattern, schema.Step.Wild)
	if open < 0 {
		if b.At(pattern) == nil {
			return nil
		}
		return []schema.Path{pattern}
	}
	var found []schema.Path
	parent, _ := b.At(pattern[:open]).(*Branch)
	for entry := range parent.List(pattern[open].Node).All() {
		if pattern[open].Matches(entry.Keys) {
			narrowed := slices.Clone(pattern)
			narrowed[open].Keys = entry.Keys
			found = append(found, b.Match(narrowed)...)
		}
	}
	return found
}

// Empty reports whether the branch has no children.
func (b *Branch) Empty() bool {
	return b == nil || !slices.ContainsFunc(b.slots, func(slot any) bool { return slot != nil })
}

// Selects reports whether every choice above child has chosen the case that
// holds it, by data or by default. Only then do child's defaults apply.
func (b *Branch) Selects(child *schema.Node) bool {
	for within := child.Case; within != nil; within = within.Choice.Within {
		chosen := b.chosen(child.Parent, within.Choice)
		if chosen != within && (chosen != nil || within.Choice.Default != within.Name) {
			return false
		}
	}
	return true
}

func (b *Branch) chosen(node *schema.Node, choice *schema.Choice) *schema.Case {
	for _, child := range node.Children {
		if within := child.CaseOf(choice); within != nil && b.Get(child) != nil {
			return within
		}
	}
	return nil
}

// Effective returns a leaf's value, or else the default in use, or nil.
func (b *Branch) Effective(leaf *schema.Node) any {
	if value := b.Get(leaf); value != nil || !leaf.Config || !b.Selects(leaf) {
		return value
	}
	return leaf.Default
}

// Implies reports whether a child container exists, if only for its defaults.
func (b *Branch) Implies(container *schema.Node) bool {
	return b.Get(container) != nil || container.Config && !container.Presence && b.Selects(container)
}

// JoinKeys makes one string of an entry's keys.
func JoinKeys(keys []string) string { return strings.Join(keys, "\x00") }

// SplitKeys undoes [JoinKeys].
func SplitKeys(joined string) []string { return strings.Split(joined, "\x00") }

// Len returns the number of entries.
func (l *List) Len() int {
	if l == nil {
		return 0
	}
	return len(l.positions)
}

// Entry returns the entry with some keys, or nil.
func (l *List) Entry(keys []string) *Branch {
	if l != nil {
		if at, ok := l.positions[JoinKeys(keys)]; ok {
			return l.entries[at]
		}
	}
	return nil
}

// All yields the entries in order.
func (l *List) All() iter.Seq[*Branch] {
	return func(yield func(*Branch) bool) {
		for i := 0; l != nil && i < len(l.entries); i++ {
			if l.entries[i] != nil && !yield(l.entries[i]) {
				return
			}
		}
	}
}

func (l *List) clone(owner *owner) *List {
	if l == nil {
		return &List{positions: map[string]int{}, owner: owner}
	}
	return &List{positions: maps.Clone(l.positions), entries: slices.Clone(l.entries), owner: owner}
}

func (l *List) put(entry *Branch) {
	id := JoinKeys(entry.Keys)
	if at, ok := l.positions[id]; ok {
		l.entries[at] = entry
		return
	}
	l.positions[id] = len(l.entries)
	l.entries = append(l.entries, entry)
}

func (l *List) remove(keys []string) {
	id := JoinKeys(keys)
	l.entries[l.positions[id]] = nil
	delete(l.positions, id)
	if len(l.entries) < 2*len(l.positions)+16 {
		return
	}
	live := slices.Collect(l.All())
	l.positions, l.entries = make(map[string]int, len(live)), nil
	for _, entry := range live {
		l.put(entry)
	}
}
