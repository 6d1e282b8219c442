// Package state is the data tree that gNMI serves, and its subscriptions.
//
// A read overlays three layers: the running configuration, the state that a
// [Writer] stored, and the state that a [Provider] gives on demand. List keys'
// leaves, defaults, and the state leaves that mirror configuration are stored
// nowhere: a read works them out.
//
// A change costs its writer one note for each interested [Watcher]. The watcher
// reads the present value when it is ready, so a slow one holds nobody up.
package state

import (
	"log/slog"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Tree is safe for concurrent use.
type Tree struct {
	log *slog.Logger

	// mu is never held while a provider or a reader's callback runs.
	mu sync.RWMutex
	contents
	sources  []*Source
	watchers []*Watcher
}

// contents is what a read needs. Only the tree in stored changes in place.
type contents struct {
	schema *schema.Schema
	config *data.Branch
	stored *data.Edit
	mounts map[*schema.Node][]*mount
	// skeleton holds the list entries that providers' paths name.
	skeleton *data.Branch
}

// New returns a tree with no configuration and no state.
func New(model *schema.Schema, log *slog.Logger) *Tree {
	return &Tree{log: log, contents: contents{schema: model, stored: data.NewBare(model)}}
}

// Schema returns the present schema.
func (t *Tree) Schema() *schema.Schema {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.schema
}

// Publish shows a configuration, and the schema that it follows, to readers.
// Under a new schema, the stored state that no longer fits is dropped.
func (t *Tree) Publish(model *schema.Schema, config *data.Branch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	previous := t.config
	t.config = config
	if model != t.schema {
		t.migrate(model)
		return
	}
	now := time.Now()
	data.Compare(nil, model.Root, previous, config, func(difference data.Difference) {
		path := difference.Path
		if path.Wild() {
			return
		}
		notify(t.watchers, path, now)
		if mirror := path.Last().Find("../../state/" + path.Last().Name); mirror != nil && mirror.Mirrors == path.Last() {
			notify(t.watchers, path[:len(path)-2].Child(mirror.Parent).Child(mirror), now)
		}
	})
}

func (t *Tree) migrate(model *schema.Schema) {
	stored := data.NewBare(model)
	data.Walk(nil, t.schema.Root, t.stored.Root(), func(leaf schema.Path, old any) {
		path, err := model.Path(leaf.String())
		if err != nil || path.Wild() || !path.Last().IsLeaf() {
			return
		}
		if value, err := path.Last().Check(old); err == nil {
			stored.Set(path, value)
		}
	})
	t.schema, t.stored = model, stored
	for _, watcher := range t.watchers {
		watcher.plan.Store(watcher.planFor(model))
	}
	t.remount()
	notify(t.watchers, nil, time.Now())
}
