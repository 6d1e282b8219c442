package state

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
)

// Provider gives the state of a container or a list on demand.
//
// Its functions run on readers' goroutines, several at once, and may take
// locks: nothing they are given blocks. Their keys are those that the
// provider's path leaves open, outermost first, each in canonical form.
type Provider struct {
	// Keys, for a list only, calls add with the own keys of each entry. outer
	// holds the open keys of the lists above.
	Keys func(outer []string, add func(keys ...string))
	// Read describes the container or one entry. An entry for which it writes
	// nothing does not exist.
	Read func(keys []string, row Row)
}

// Source is a provider's place in the tree.
type Source struct {
	tree     *Tree
	path     string
	provider Provider
	audience atomic.Pointer[audience]
	// complained keeps a provider's bug from filling the log.
	complained sync.Once
}

type mount struct {
	*Source
	at schema.Path
}

type audience struct {
	at       schema.Path
	watchers []*Watcher
}

// Provide serves a path from a provider. A list above it that is given a key
// gains that entry. One that is not has the provider asked about each entry
// that exists for another reason.
func (t *Tree) Provide(path string, provider Provider) (*Source, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	at, err := t.schema.Path(path)
	if err != nil {
		return nil, err
	}
	if len(at) == 0 || at.Last().IsLeaf() || (at.Last().Kind == schema.List) != (provider.Keys != nil) {
		return nil, at.Errorf("a provider serves a container, or with Keys a list")
	}
	if slices.ContainsFunc(at[len(at)-1].Keys, func(key string) bool { return key != schema.Any }) {
		return nil, at.Errorf("a provider serves a whole list, so leave out its keys")
	}
	source := &Source{tree: t, path: path, provider: provider}
	t.sources = append(t.sources, source)
	t.remount()
	notify(t.watchers, nil, time.Now())
	return source, nil
}

// Close removes the provider.
func (s *Source) Close() {
	t := s.tree
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sources = slices.DeleteFunc(t.sources, func(other *Source) bool { return other == s })
	s.audience.Store(nil)
	t.remount()
	notify(t.watchers, nil, time.Now())
}

// Watched reports, in a nanosecond, whether [Source.Changed] has anyone to tell.
func (s *Source) Watched() bool { return s.audience.Load() != nil }

// Changed says that what Read gives for these keys has changed, come or gone.
// With too few keys it means every entry. It never blocks, and never calls the
// provider. Sampled leaves, such as counters, do not need it.
func (s *Source) Changed(keys ...string) {
	audience := s.audience.Load()
	if audience == nil {
		return
	}
	path := slices.Clone(audience.at)
	for i, step := range audience.at {
		path[i].Keys = slices.Clone(step.Keys)
		for k, key := range step.Keys {
			if key == schema.Any && len(keys) > 0 {
				path[i].Keys[k], keys = keys[0], keys[1:]
			}
		}
		if path[i].Wild() {
			path = path[:i]
			break
		}
	}
	notify(audience.watchers, path, time.Now())
}

// remount follows a change of the schema, the sources or the watchers.
func (t *Tree) remount() {
	t.mounts = map[*schema.Node][]*mount{}
	skeleton := data.NewBare(t.schema)
	for _, source := range t.sources {
		at, err := t.schema.Path(source.path)
		if err != nil {
			source.audience.Store(nil)
			continue
		}
		t.mounts[at.Last()] = append(t.mounts[at.Last()], &mount{source, at})
		fixed := at
		if open := slices.IndexFunc(at, schema.Step.Wild); open >= 0 {
			fixed = at[:open]
		}
		skeleton.Make(fixed)
		watchers := slices.DeleteFunc(slices.Clone(t.watchers), func(w *Watcher) bool { return !w.plan.Load().reaches(at) })
		if len(watchers) == 0 {
			source.audience.Store(nil)
		} else {
			source.audience.Store(&audience{at, watchers})
		}
	}
	t.skeleton = skeleton.Root()
}

// openKeys returns the keys in path that the mount leaves open, and whether
// path, which may stop short, agrees with the rest.
func (m *mount) openKeys(path schema.Path) (keys []string, ok bool) {
	for i, step := range path {
		for k, key := range m.at[i].Keys {
			if key == schema.Any {
				keys = append(keys, step.Keys[k])
			} else if key != step.Keys[k] {
				return nil, false
			}
		}
	}
	return keys, true
}

// Row is where a provider writes. It is valid only during Read.
type Row struct {
	source *Source
	edit   *data.Edit
	node   *schema.Node
	branch *data.Branch
}

// Set writes a leaf, named through containers as in "state/metric". The value
// is a bool, number, string or [fmt.Stringer], or a slice of those. Strings are
// trusted to match their patterns; any other mistake is logged once.
func (r Row) Set(leaf string, value any) {
	r, node := r.descend(leaf)
	if node == nil || !node.IsLeaf() {
		r.complain(leaf, errNotState)
		return
	}
	checked, err := node.Trust(value)
	if err != nil {
		r.complain(leaf, err)
		return
	}
	r.edit.Put(r.branch, node, checked)
}

// Entry adds an entry to a nested list, given its key values in order.
func (r Row) Entry(list string, keys ...any) Row {
	r, node := r.descend(list)
	if node == nil || node.Kind != schema.List || len(keys) != len(node.Keys) {
		r.complain(list, fmt.Errorf("is not a list with %d keys", len(keys)))
		return Row{source: r.source, node: &schema.Node{}}
	}
	step := schema.Step{Node: node, Keys: make([]string, len(keys))}
	for i, key := range keys {
		step.Keys[i] = schema.Format(key)
	}
	r.node, r.branch = node, r.edit.Enter(r.branch, step)
	return r
}

// descend enters the containers of a path, and looks up its last name.
func (r Row) descend(path string) (Row, *schema.Node) {
	for {
		name, rest, nested := strings.Cut(path, "/")
		node := r.node.Child(name)
		if !nested || node == nil {
			return r, node
		}
		if node.Kind != schema.Container {
			return r, nil
		}
		r.node, r.branch, path = node, r.edit.Enter(r.branch, schema.Step{Node: node}), rest
	}
}

func (r Row) complain(name string, err error) {
	r.source.complained.Do(func() {
		r.source.tree.log.Error("state provider broke the schema", "path", r.source.path, "node", name, "error", err)
	})
}
