package state

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/core/schema"
)

// Writer stores operational state within some subtrees.
type Writer struct {
	tree     *Tree
	subtrees []string

	mu sync.Mutex
	// replaced holds the leaves of the last Replace.
	replaced map[string]any
}

// Writer returns a writer confined to some paths, in which a key that is left
// out allows every entry. With none, it may write anywhere.
func (t *Tree) Writer(subtrees ...string) *Writer {
	if len(subtrees) == 0 {
		subtrees = []string{"/"}
	}
	return &Writer{tree: t, subtrees: subtrees}
}

// write stores a value, or with none deletes.
type write struct {
	path  schema.Path
	value any
}

// Apply deletes leaves or subtrees and then sets leaves, all by gNMI path
// string. It skips those that break the schema, and its error describes them.
func (w *Writer) Apply(updates map[string]any, deletes []string) error {
	for {
		model := w.tree.Schema()
		writes, err := w.resolve(model, updates, deletes)
		if w.tree.write(model, writes) {
			return err
		}
	}
}

// Replace sets leaves, and deletes those of the last Replace that are now
// missing. It suits a small table that is simplest to describe whole, and keeps
// the map.
func (w *Writer) Replace(leaves map[string]any) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var deletes []string
	for path := range w.replaced {
		if _, kept := leaves[path]; !kept {
			deletes = append(deletes, path)
		}
	}
	w.replaced = leaves
	return w.Apply(leaves, deletes)
}

// Clear deletes all stored state in the writer's subtrees, whoever wrote it.
func (w *Writer) Clear() {
	// Only a subtree that has left the schema can fail, and its state left too.
	_ = w.Apply(nil, w.subtrees)
}

func (w *Writer) resolve(model *schema.Schema, updates map[string]any, deletes []string) ([]write, error) {
	var owned []schema.Path
	for _, subtree := range w.subtrees {
		if path, err := model.Path(subtree); err == nil {
			owned = append(owned, path)
		}
	}
	writes := make([]write, 0, len(updates)+len(deletes))
	var first error
	add := func(text string, value any, deleting bool) {
		path, err := model.Path(text)
		if err == nil && !slices.ContainsFunc(owned, func(subtree schema.Path) bool { return subtree.Covers(path) }) {
			err = path.Errorf("is outside the writer's subtrees %v", w.subtrees)
		}
		if err == nil && !deleting {
			value, err = checkState(path, value)
		}
		if err == nil {
			writes = append(writes, write{path, value})
		} else if first == nil {
			first = err
		}
	}
	for _, text := range deletes {
		add(text, nil, true)
	}
	for text, value := range updates {
		add(text, value, false)
	}
	if others := len(updates) + len(deletes) - len(writes) - 1; others > 0 {
		first = fmt.Errorf("%w (and %d more)", first, others)
	}
	return writes, first
}

var errNotState = errors.New("is not a leaf of operational state")

func checkState(path schema.Path, value any) (any, error) {
	switch {
	case len(path) == 0 || !path.Last().IsLeaf() || path.Last().Config && path.Last().Key == nil:
		return nil, path.Errorf("%v", errNotState)
	case path.Wild():
		return nil, path.Errorf("lacks a list key")
	}
	checked, err := path.Last().Check(value)
	if err != nil {
		return nil, path.Errorf("%v", err)
	}
	return checked, nil
}

// write reports false, and does nothing, if the schema has been replaced.
func (t *Tree) write(model *schema.Schema, writes []write) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.schema != model {
		return false
	}
	now, root := time.Now(), t.stored.Root()
	for _, w := range writes {
		if w.value == nil {
			for _, path := range root.Match(w.path) {
				t.stored.Delete(path)
				notify(t.watchers, t.firstAbsentEntry(path), now)
			}
		} else if !schema.Equal(root.At(w.path), w.value) {
			notify(t.watchers, t.firstAbsentEntry(w.path), now)
			t.stored.Set(w.path, w.value)
		}
	}
	return true
}

// firstAbsentEntry cuts a path at the first list entry that no layer holds, as
// it comes or goes along with the leaf.
func (t *Tree) firstAbsentEntry(path schema.Path) schema.Path {
	stored, config, skeleton := t.stored.Root(), t.config, t.skeleton
	for i, step := range path {
		if step.Node.IsLeaf() {
			break
		}
		stored, config, skeleton = stored.Step(step), config.Step(step), skeleton.Step(step)
		if step.Node.Kind == schema.List && stored == nil && config == nil && skeleton == nil {
			return path[:i+1]
		}
	}
	return path
}
