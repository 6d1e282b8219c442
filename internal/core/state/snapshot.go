package state

import (
	"errors"
	"slices"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// ErrTooLarge says that a snapshot would pass its limit.
var ErrTooLarge = errors.New("too many leaves")

// Snapshot is a copy of what a query selects, with lists sorted by key.
type Snapshot struct {
	Schema *schema.Schema
	Root   *data.Branch
	// Patterns is the query's path, expanded. Matches are the places that they
	// name and that hold data.
	Patterns, Matches []schema.Path
	// Leaves is the number of leaves read.
	Leaves int
}

// Snapshot copies what a query selects, up to a number of leaves.
func (t *Tree) Snapshot(query Query, limit int) (*Snapshot, error) {
	r := t.newReader(query, nil)
	root, patterns, err := query.compile(r.schema)
	if err != nil {
		return nil, err
	}
	edit := data.NewBare(r.schema)
	snapshot := &Snapshot{Schema: r.schema, Root: edit.Root(), Patterns: patterns}
	r.present = func(path schema.Path) { makeWithKeys(edit, path) }
	r.visit = func(group Group) error {
		if snapshot.Leaves += len(group.Leaves); snapshot.Leaves > limit {
			return ErrTooLarge
		}
		if len(group.Leaves) > 0 {
			branch := makeWithKeys(edit, group.Path)
			for _, leaf := range group.Leaves {
				edit.Put(edit.Enter(branch, leaf.Node.Parent.Below(leaf.Node.Group)...), leaf.Node, leaf.Value)
			}
		}
		return nil
	}
	if err := r.run(root); err != nil {
		return nil, err
	}
	edit.Sort()
	for _, pattern := range patterns {
		if len(pattern) == 0 || !pattern.Last().IsLeaf() || query.Selects(pattern.Last()) {
			snapshot.Matches = append(snapshot.Matches, snapshot.Root.Match(pattern)...)
		}
	}
	return snapshot, nil
}

// makeWithKeys gives entries their key leaves, without which JSON has no way
// to name them.
func makeWithKeys(edit *data.Edit, path schema.Path) *data.Branch {
	branch := edit.Root()
	for _, step := range path {
		if existing := branch.Step(step); existing != nil {
			branch = existing
			continue
		}
		branch = edit.Enter(branch, schema.Step{Node: step.Node, Keys: slices.Clone(step.Keys)})
		for i, key := range step.Node.Keys {
			edit.Put(branch, key, data.KeyValue(key, step.Keys[i]))
		}
	}
	return branch
}

// Leaves returns the values at and below a path, by gNMI path string.
func (t *Tree) Leaves(path string) (map[string]any, error) {
	elems, err := schema.ParsePath(path)
	if err != nil {
		return nil, err
	}
	leaves := map[string]any{}
	return leaves, t.Read(Query{Path: elems}, func(group Group) error {
		for _, leaf := range group.Leaves {
			leaves[slices.Concat(group.Path, leaf.Node.Below(leaf.Node.Group)).String()] = leaf.Value
		}
		return nil
	})
}
