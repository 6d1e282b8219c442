package data

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// Difference is one place at which two trees disagree.
type Difference struct {
	// Path names a leaf; an entry or presence container that only one tree
	// has; or, with no keys, a user-ordered list whose order changed.
	Path schema.Path
	// Old and New are values or *Branch, and nil where absent. For a change of
	// order they are []any of the entries' keys.
	Old, New any
}

// Compare calls visit for each difference between two branches at path, which
// follow node. It skips what they share, so it costs what the edit did.
func Compare(path schema.Path, node *schema.Node, before, after *Branch, visit func(Difference)) {
	if before == after {
		return
	}
	for _, child := range node.Children {
		was, is := before.Get(child), after.Get(child)
		switch {
		case child.IsLeaf():
			if !schema.Equal(was, is) {
				visit(Difference{Path: path.Child(child), Old: was, New: is})
			}
		case was == is:
		case child.Kind == schema.List:
			compareLists(path, child, before.List(child), after.List(child), visit)
		case child.Presence && (was == nil || is == nil):
			visit(Difference{Path: path.Child(child), Old: was, New: is})
		default:
			Compare(path.Child(child), child, before.Container(child), after.Container(child), visit)
		}
	}
}

func compareLists(path schema.Path, node *schema.Node, before, after *List, visit func(Difference)) {
	var oldOrder, newOrder []any
	if before != nil {
		for at, entry := range before.entries {
			if entry == nil || !node.OrderedByUser && after.holdsAt(at, entry) {
				continue
			}
			switch other := after.Entry(entry.Keys); {
			case other == nil:
				visit(Difference{Path: path.Child(node, entry.Keys...), Old: entry})
			case node.OrderedByUser:
				oldOrder = append(oldOrder, JoinKeys(entry.Keys))
				fallthrough
			default:
				Compare(path.Child(node, entry.Keys...), node, entry, other, visit)
			}
		}
	}
	if after != nil {
		for at, entry := range after.entries {
			if entry == nil || !node.OrderedByUser && before.holdsAt(at, entry) {
				continue
			}
			if before.Entry(entry.Keys) == nil {
				visit(Difference{Path: path.Child(node, entry.Keys...), New: entry})
			} else if node.OrderedByUser {
				newOrder = append(newOrder, JoinKeys(entry.Keys))
			}
		}
	}
	if !slices.Equal(oldOrder, newOrder) {
		visit(Difference{Path: path.Child(node), Old: oldOrder, New: newOrder})
	}
}

// holdsAt spots an untouched entry without hashing its key.
func (l *List) holdsAt(at int, entry *Branch) bool {
	return l != nil && at < len(l.entries) && l.entries[at] == entry
}

// CompareLeaves is [Compare] for whole trees, which also descends into what
// only one of them has.
func CompareLeaves(root *schema.Node, before, after *Branch, visit func(Difference)) {
	var descend func(Difference)
	descend = func(difference Difference) {
		was, _ := difference.Old.(*Branch)
		is, _ := difference.New.(*Branch)
		if was.Empty() && is.Empty() {
			visit(difference)
			return
		}
		Compare(difference.Path, difference.Path.Last(), was, is, descend)
	}
	Compare(nil, root, before, after, descend)
}

// Walk calls visit for each leaf below a branch at path, which follows node.
func Walk(path schema.Path, node *schema.Node, branch *Branch, visit func(leaf schema.Path, value any)) {
	Compare(path, node, nil, branch, func(found Difference) {
		if inner, ok := found.New.(*Branch); ok {
			Walk(found.Path, found.Path.Last(), inner, visit)
		} else {
			visit(found.Path, found.New)
		}
	})
}

// Extract returns a tree that shares with root only what lies at some paths,
// which may have open keys.
func Extract(model *schema.Schema, root *Branch, patterns []schema.Path) *Branch {
	edit := NewEdit(model, nil)
	for _, pattern := range patterns {
		if len(pattern) == 0 {
			return root
		}
		for _, path := range root.Match(pattern) {
			parent := edit.Make(path[:len(path)-1])
			if path.Last().Kind == schema.List {
				edit.ownList(parent, path.Last()).put(root.At(path).(*Branch))
			} else {
				edit.Put(parent, path.Last(), root.At(path))
			}
		}
	}
	return edit.root
}
