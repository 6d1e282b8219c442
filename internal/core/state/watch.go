package state

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/schema"
)

// MaxBacklog is the most changed groups that a watcher remembers. Past it, the
// watcher forgets them and compares everything instead.
const MaxBacklog = 1 << 16

// Update is the difference between a group and what a watcher last saw of it.
type Update struct {
	// Group holds the leaves that are new or changed; all of them, if atomic.
	Group
	// Removed holds the leaves that have gone, as in [schema.Node.InGroup].
	Removed []string
	// Gone says that the group itself has gone, with all within it.
	Gone bool
	// Time is that of the change, or for [Watcher.Refresh] that of the read.
	Time time.Time
}

// Watcher follows what a query selects. One goroutine at a time may call
// Refresh and Drain.
type Watcher struct {
	tree  *Tree
	query Query
	plan  atomic.Pointer[plan]
	ready chan struct{}
	// told is false in a sampler.
	told bool
	seen memory

	mu      sync.Mutex
	backlog []*note
	noted   map[string]*note
}

// note says that a group may have changed.
type note struct {
	path schema.Path
	time time.Time
	// whole counts changes that may touch anything in the group or within it.
	whole uint32
	// leaves counts the changes of single leaves.
	leaves map[*schema.Node]uint32
	// resend asks for unchanged leaves too.
	resend bool
}

// Sampler returns a watcher that is not told of changes, for [Watcher.Refresh].
func (t *Tree) Sampler(query Query) (*Watcher, error) {
	root, _, err := query.compile(t.Schema())
	w := &Watcher{tree: t, query: query, ready: make(chan struct{}, 1)}
	w.plan.Store(root)
	return w, err
}

// Watch returns a watcher that is told of changes from now on. Call
// [Watcher.Refresh] first, and [Watcher.Close] at the end.
func (t *Tree) Watch(query Query) (*Watcher, error) {
	w, err := t.Sampler(query)
	if err != nil {
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	w.told = true
	w.plan.Store(w.planFor(t.schema))
	t.watchers = append(t.watchers, w)
	t.remount()
	return w, nil
}

// Close stops the notes to a watcher.
func (w *Watcher) Close() {
	if !w.told {
		return
	}
	t := w.tree
	t.mu.Lock()
	defer t.mu.Unlock()
	t.watchers = slices.DeleteFunc(t.watchers, func(other *Watcher) bool { return other == w })
	t.remount()
}

// Ready receives when there is something to drain.
func (w *Watcher) Ready() <-chan struct{} { return w.ready }

func (w *Watcher) planFor(model *schema.Schema) *plan {
	old := w.plan.Load()
	if old.Node == model.Root {
		return old
	}
	// A path that has left the schema selects nothing, until it returns.
	root, _, _ := w.query.compile(model)
	return root
}

// notify tells the watchers that care of a change at or below a path.
func notify(watchers []*Watcher, path schema.Path, now time.Time) {
	var id string
	for _, w := range watchers {
		if !w.plan.Load().reaches(path) {
			continue
		}
		if id == "" {
			id = path.Group().String()
		}
		w.add(id, path, now, false)
	}
}

// Resend has the next Drain report all that lies in a group, changed or not.
// Any goroutine may call it.
func (w *Watcher) Resend(group schema.Path) {
	if w.plan.Load().reaches(group) {
		w.add(group.Group().String(), group, time.Now(), true)
	}
}

func (w *Watcher) add(id string, path schema.Path, now time.Time, resend bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.backlog) >= MaxBacklog {
		resend = resend || slices.ContainsFunc(w.backlog, func(n *note) bool { return n.resend })
		w.backlog, w.noted, id, path = nil, nil, "/", nil
	}
	entry := w.noted[id]
	if entry == nil {
		if w.noted == nil {
			w.noted = map[string]*note{}
		}
		entry = &note{path: path.Group()}
		w.noted[id], w.backlog = entry, append(w.backlog, entry)
	}
	entry.time = now
	switch {
	case resend:
		entry.resend, entry.whole = true, max(entry.whole, 1)
	case len(path) == 0 || !path.Last().IsLeaf():
		entry.whole++
	case entry.leaves == nil:
		entry.leaves = map[*schema.Node]uint32{path.Last(): 1}
	default:
		entry.leaves[path.Last()]++
	}
	select {
	case w.ready <- struct{}{}:
	default:
	}
}

// Drain reports the changes noted since the last call.
func (w *Watcher) Drain(emit func(Update) error) error {
	w.mu.Lock()
	backlog := w.backlog
	w.backlog, w.noted = nil, nil
	w.mu.Unlock()
	for _, entry := range backlog {
		if err := w.compare(entry, entry.resend, emit); err != nil {
			return err
		}
	}
	return nil
}

// Refresh reads everything, and reports what differs from what the watcher has
// seen. With resend it reports unchanged leaves too.
func (w *Watcher) Refresh(resend bool, emit func(Update) error) error {
	return w.compare(&note{whole: 1}, resend, emit)
}

func (w *Watcher) compare(changed *note, resend bool, emit func(Update) error) error {
	stamped := func(update Update) error {
		if update.Time = changed.time; update.Time.IsZero() {
			update.Time = time.Now()
		}
		return emit(update)
	}
	r := w.tree.newReader(w.query, func(group Group) error {
		if update := w.seen.update(group, changed, resend); len(update.Leaves)+len(update.Removed) > 0 {
			return stamped(update)
		}
		return nil
	})
	if len(changed.path) > 0 && changed.path[0].Node.Parent != r.schema.Root {
		// The schema has changed, which left a note about the whole tree.
		return nil
	}
	r.focus, r.shallow = changed.path, changed.whole == 0
	w.seen.begin(r.schema.Root)
	root := w.planFor(r.schema)
	if !w.told {
		// The tree replans only the watchers that it notifies.
		w.plan.Store(root)
	}
	if err := r.run(root); err != nil {
		return err
	}
	return w.seen.sweep(r.focus, r.shallow, func(path schema.Path) error {
		return stamped(Update{Group: Group{Path: path}, Gone: true})
	})
}
