package data

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
)

// Edit makes a new tree from an old one. Its paths have no open key, unless a
// method says otherwise.
type Edit struct {
	schema *schema.Schema
	root   *Branch
	owner  *owner
	// bare trees leave key leaves out, and drop an entry with its last leaf.
	bare bool
}

// NewEdit starts from base, which may be nil and is left as it is. Entries get
// their key leaves, and stay until they are deleted, as in configuration.
func NewEdit(model *schema.Schema, base *Branch) *Edit {
	edit := &Edit{schema: model, owner: &owner{}}
	edit.root = edit.own(model.Root, base)
	return edit
}

// NewBare starts an empty tree whose entries exist only while they hold a leaf
// that was set, as in operational state.
func NewBare(model *schema.Schema) *Edit {
	edit := NewEdit(model, nil)
	edit.bare = true
	return edit
}

// Schema returns the schema that the tree follows.
func (e *Edit) Schema() *schema.Schema { return e.schema }

// Root returns the tree, which later calls go on changing.
func (e *Edit) Root() *Branch { return e.root }

// Detached returns a branch like base, which may be nil, for [Edit.Enter] and
// [Edit.Put]. It is not added to the tree.
func (e *Edit) Detached(node *schema.Node, base *Branch) *Branch { return e.own(node, base) }

func (e *Edit) own(node *schema.Node, branch *Branch) *Branch {
	switch {
	case branch == nil:
		return &Branch{slots: make([]any, len(node.Children)), owner: e.owner}
	case branch.owner != e.owner:
		return &Branch{Keys: branch.Keys, slots: slices.Clone(branch.slots), owner: e.owner}
	}
	return branch
}

// Make returns the branch at path, ready for [Edit.Put], creating what is missing.
func (e *Edit) Make(path schema.Path) *Branch { return e.Enter(e.root, path...) }

// Enter is [Edit.Make] from a branch that this edit returned.
func (e *Edit) Enter(branch *Branch, steps ...schema.Step) *Branch {
	for _, step := range steps {
		old := branch.Step(step)
		child := e.own(step.Node, old)
		switch {
		case child == old:
		case step.Node.Kind == schema.Container:
			e.Put(branch, step.Node, child)
		default:
			child.Keys = step.Keys
			e.ownList(branch, step.Node).put(child)
			if old == nil {
				e.fillKeys(step.Node, child)
			}
		}
		branch = child
	}
	return branch
}

func (e *Edit) ownList(parent *Branch, node *schema.Node) *List {
	list := parent.List(node)
	if list == nil || list.owner != e.owner {
		list = list.clone(e.owner)
		e.Put(parent, node, list)
	}
	return list
}

func (e *Edit) fillKeys(list *schema.Node, entry *Branch) {
	if e.bare {
		return
	}
	config := list.Child("config")
	for i, key := range list.Keys {
		value := KeyValue(key, entry.Keys[i])
		entry.slots[key.Index] = value
		if config == nil {
			continue
		}
		if twin := config.Child(key.Name); twin != nil && twin.Key == key {
			e.Enter(entry, schema.Step{Node: config}).slots[twin.Index] = value
		}
	}
}

// KeyValue returns the value of a key, given in canonical form.
func KeyValue(key *schema.Node, text string) any {
	if key.Type.Base == schema.String {
		return text
	}
	check := key.Trust
	if slices.ContainsFunc(key.Type.Members, func(member *schema.Type) bool { return member.Base != schema.String }) {
		check = key.Check
	}
	if value, err := check(schema.Text(text)); err == nil {
		return value
	}
	return text
}

// Put stores a checked value in a branch that this edit returned. It removes
// the other cases of a choice (RFC 7950, 7.9).
func (e *Edit) Put(branch *Branch, child *schema.Node, value any) {
	branch.slots[child.Index] = value
	if child.Case == nil || value == nil || e.bare {
		return
	}
	for _, sibling := range child.Parent.Children {
		if child.Excludes(sibling) {
			branch.slots[sibling.Index] = nil
		}
	}
}

// Set stores a checked value, or with nil removes one.
func (e *Edit) Set(path schema.Path, value any) {
	if value == nil {
		e.Delete(path)
		return
	}
	e.Put(e.Make(path[:len(path)-1]), path.Last(), value)
}

// Delete removes whatever a path matches, which may have open keys. An entry
// keeps its key leaves for as long as it exists.
func (e *Edit) Delete(pattern schema.Path) {
	if len(pattern) == 0 {
		clear(e.root.slots)
		return
	}
	for _, path := range e.root.Match(pattern) {
		e.remove(path)
		if group := path[:len(path)-1].Group(); len(group) > 0 && group.Last().Kind == schema.List && !e.bare {
			e.fillKeys(group.Last(), e.Make(group))
		}
	}
}

func (e *Edit) remove(path schema.Path) {
	above, last := path[:len(path)-1], path[len(path)-1]
	parent := e.Make(above)
	if last.Node.Kind == schema.List && parent.List(last.Node).Len() > 1 {
		e.ownList(parent, last.Node).remove(last.Keys)
		return
	}
	parent.slots[last.Node.Index] = nil
	if len(above) > 0 && parent.Empty() && (e.bare || above.Last().Kind == schema.Container && !above.Last().Presence) {
		e.remove(above)
	}
}

// Clear is [Edit.Delete], except that a list entry stays in its place, with
// nothing but its keys. It is the first half of a replacement.
func (e *Edit) Clear(path schema.Path) {
	if len(path) == 0 || path.Last().Kind != schema.List || path.Wild() || e.root.At(path) == nil {
		e.Delete(path)
		return
	}
	entry := e.Make(path)
	clear(entry.slots)
	e.fillKeys(path.Last(), entry)
}
