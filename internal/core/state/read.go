package state

import (
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Group holds the leaves of a list entry, a top-level container or an atomic
// container, without those of the groups within it. Its slices are valid only
// during the callback that receives it.
type Group struct {
	Path   schema.Path
	Leaves []Leaf
}

// Leaf is a value, found at Node.InGroup below its group.
type Leaf struct {
	Node  *schema.Node
	Value any
	// Duplicates counts earlier changes that a [Watcher] was too slow to see.
	Duplicates uint32
}

// Read calls visit for each group that has leaves to show, and stops at its
// first error. No lock is held while visit runs.
func (t *Tree) Read(query Query, visit func(Group) error) error {
	r := t.newReader(query, func(group Group) error {
		if len(group.Leaves) == 0 {
			return nil
		}
		return visit(group)
	})
	root, _, err := query.compile(r.schema)
	if err != nil {
		return err
	}
	return r.run(root)
}

// layers is one position in each of the trees that a read overlays.
type layers struct {
	config, stored, provided *data.Branch
	// configured says that the position exists in the configuration, if only
	// implicitly, so that defaults apply.
	configured bool
	// mirrored is, within a state container, the config container beside it.
	mirrored  *data.Branch
	mirroring bool
}

// nested is a group or list that was met while collecting its parent's leaves.
type nested struct {
	plan   *plan
	parent layers
}

type reader struct {
	tree *Tree
	contents
	query Query
	visit func(Group) error
	// focus confines the read to one group and, unless shallow, those within it.
	focus   schema.Path
	shallow bool
	// present, when set, is told of each presence container.
	present func(schema.Path)

	rows    *data.Edit
	path    schema.Path
	leaves  []Leaf
	pending []nested
}

func (t *Tree) newReader(query Query, visit func(Group) error) *reader {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return &reader{tree: t, contents: t.contents, query: query, visit: visit}
}

func (r *reader) run(root *plan) error {
	r.path = make(schema.Path, 0, 8)
	top := layers{config: r.config, configured: true}
	if r.query.Content == Config {
		r.mounts = nil
	} else {
		top.stored, top.provided = r.stored.Root(), r.skeleton
	}
	r.tree.mu.RLock()
	defer r.tree.mu.RUnlock()
	return r.group(root, top)
}

// unlocked lets writers in while someone else's code runs.
func (r *reader) unlocked(call func()) {
	r.tree.mu.RUnlock()
	defer r.tree.mu.RLock()
	call()
}

// group reads the group at r.path, and then those within it.
func (r *reader) group(p *plan, at layers) (err error) {
	depth, first := len(r.path), len(r.pending)
	r.leaves = r.leaves[:0]
	r.collect(p, at)
	if depth >= len(r.focus) {
		r.unlocked(func() { err = r.visit(Group{Path: r.path, Leaves: r.leaves}) })
	}
	for i := first; i < len(r.pending) && err == nil && (depth < len(r.focus) || !r.shallow); i++ {
		inner := r.pending[i]
		r.path = append(r.path[:depth], inner.plan.Node.Parent.Below(p.Node)...)
		if inner.plan.Node.Kind == schema.List {
			err = r.list(inner.plan, inner.parent)
		} else {
			r.path = append(r.path, inner.plan.Step)
			err = r.group(inner.plan, r.enter(inner.plan.Node, inner.parent))
		}
	}
	r.path, r.pending = r.path[:depth], r.pending[:first]
	return err
}

// collect gathers the leaves of one group, through its containers.
func (r *reader) collect(p *plan, at layers) {
	if p.wanted && at.config != nil && r.present != nil {
		r.present(r.path)
	}
	depth := len(r.path)
	if depth >= len(r.focus) {
		for _, leaf := range p.leaves {
			if value := data.Within(r.query.Modules, leaf, r.value(leaf, at)); value != nil {
				r.leaves = append(r.leaves, Leaf{Node: leaf, Value: value})
			}
		}
	}
	for _, child := range p.children {
		switch {
		case depth < len(r.focus) && r.focus[depth].Node != child.Node:
		case child.Node.Group == child.Node:
			r.pending = append(r.pending, nested{child, at})
		default:
			r.path = append(r.path, child.Step)
			r.collect(child, r.enter(child.Node, at))
			r.path = r.path[:depth]
		}
	}
}

func (r *reader) value(leaf *schema.Node, at layers) any {
	switch {
	case leaf.Key != nil && (leaf.Key == leaf || !leaf.Config):
		entry := len(r.path) - 1
		if leaf.Key != leaf {
			entry--
		}
		return data.KeyValue(leaf.Key, r.path[entry].Keys[leaf.Key.Index])
	case leaf.Config && at.configured:
		return at.config.Effective(leaf)
	case leaf.Config:
		return nil
	}
	if value := at.provided.Get(leaf); value != nil {
		return value
	}
	if value := at.stored.Get(leaf); value != nil || leaf.Mirrors == nil || !at.mirroring {
		return value
	}
	return at.mirrored.Effective(leaf.Mirrors)
}

// enter descends into the container at r.path.
func (r *reader) enter(node *schema.Node, parent layers) layers {
	at := layers{
		config: parent.config.Container(node), configured: parent.configured && parent.config.Implies(node),
		stored: parent.stored.Container(node), provided: r.provide(node, parent.provided.Container(node)),
	}
	if node.Name == "state" && parent.configured {
		if config := node.Parent.Child("config"); config != nil && parent.config.Implies(config) {
			at.mirrored, at.mirroring = parent.config.Container(config), true
		}
	}
	return at
}

// provide adds to base what providers have for the container or entry at r.path.
func (r *reader) provide(node *schema.Node, base *data.Branch) *data.Branch {
	for _, mount := range r.mounts[node] {
		keys, ok := mount.openKeys(r.path)
		if !ok {
			continue
		}
		if r.rows == nil {
			r.rows = data.NewBare(r.schema)
		}
		row := Row{source: mount.Source, edit: r.rows, node: node, branch: r.rows.Detached(node, base)}
		r.unlocked(func() { mount.provider.Read(keys, row) })
		if !row.branch.Empty() {
			base = row.branch
		}
	}
	return base
}

// list reads the entries of a list whose parent is at r.path.
func (r *reader) list(p *plan, parent layers) error {
	node, depth := p.Node, len(r.path)
	candidates := p.Keys
	if depth < len(r.focus) {
		candidates = r.focus[depth].Keys
	} else if p.Wild() {
		candidates = r.keysOf(node, parent)
	}
	for keys := range slices.Chunk(candidates, len(node.Keys)) {
		if !p.Matches(keys) || r.foreign(node, keys) {
			continue
		}
		step := schema.Step{Node: node, Keys: keys}
		r.path = append(r.path[:depth], step)
		at := layers{provided: r.provide(node, parent.provided.Step(step))}
		at.config, at.stored = parent.config.Step(step), parent.stored.Step(step)
		if at.configured = at.config != nil; !at.configured && at.stored == nil && at.provided == nil {
			continue
		}
		if err := r.group(p, at); err != nil {
			return err
		}
	}
	return nil
}

// foreign reports whether an entry is named by an identity of an unwanted module.
func (r *reader) foreign(list *schema.Node, keys []string) bool {
	return len(r.query.Modules) > 0 && slices.ContainsFunc(list.Keys, func(key *schema.Node) bool {
		module := key.Type.ModuleOf(keys[key.Index])
		return module != "" && !slices.Contains(r.query.Modules, module)
	})
}

// keysOf returns, end to end, the keys of each entry that any layer holds.
func (r *reader) keysOf(list *schema.Node, parent layers) []string {
	var all []string
	var seen map[string]bool
	add := func(keys ...string) {
		if len(keys) != len(list.Keys) || seen != nil && seen[data.JoinKeys(keys)] {
			return
		}
		all = append(all, keys...)
	}
	// nextLayer notes the keys so far. A list that one layer holds needs no map.
	nextLayer := func() {
		for keys := range slices.Chunk(all, len(list.Keys)) {
			if seen == nil {
				seen = map[string]bool{}
			}
			seen[data.JoinKeys(keys)] = true
		}
	}
	for _, layer := range [...]*data.Branch{parent.config, parent.provided, parent.stored} {
		if entries := layer.List(list); entries.Len() > 0 {
			nextLayer()
			for entry := range entries.All() {
				add(entry.Keys...)
			}
		}
	}
	for _, mount := range r.mounts[list] {
		if outer, ok := mount.openKeys(r.path); ok {
			nextLayer()
			r.unlocked(func() { mount.provider.Keys(outer, add) })
		}
	}
	return all
}
