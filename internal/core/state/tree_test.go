package state_test

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
)

type leaves = map[string]any

func newTree(tb testing.TB) *state.Tree {
	return state.New(schematest.Load(tb, schematest.Plugin()), slog.New(slog.DiscardHandler))
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func configure(tree *state.Tree, json string) {
	merger := data.Merger{Edit: data.NewEdit(tree.Schema(), nil)}
	check(merger.Merge(nil, must(data.ParseJSON([]byte(json)))))
	tree.Publish(tree.Schema(), merger.Root())
}

func expect(t *testing.T, tree *state.Tree, path string, want leaves) {
	t.Helper()
	if diff := cmp.Diff(want, must(tree.Leaves(path))); diff != "" {
		t.Errorf("%s (-want +got):\n%s", path, diff)
	}
}

func TestKeysAreFilledInAndEntriesPruned(t *testing.T) {
	tree := newTree(t)
	check(tree.Writer().Apply(leaves{"/routes/route[prefix=2001:DB8::/32]/state/metric": 3}, nil))
	const route = "/routes/route[prefix=2001:db8::/32]"
	expect(t, tree, "/routes", leaves{route + "/prefix": "2001:db8::/32", route + "/state/prefix": "2001:db8::/32", route + "/state/metric": uint64(3)})
	check(tree.Writer().Apply(nil, []string{route + "/state/metric"}))
	expect(t, tree, "/routes", leaves{})
}

func TestStateMirrorsConfigurationUnlessWritten(t *testing.T) {
	tree := newTree(t)
	configure(tree, `{"ports":{"port":[{"name":"a"},{"name":"b"}]},"device":{"config":{"password":"hidden"}}}`)
	check(tree.Writer().Apply(leaves{"/ports/port[name=b]/state/cost": 7, "/ports/port[name=c]/state/up": true}, nil))
	expect(t, tree, "/ports/port/state/cost", leaves{"/ports/port[name=a]/state/cost": uint64(10), "/ports/port[name=b]/state/cost": uint64(7)})
	expect(t, tree, "/ports/port[name=c]/config", leaves{})
	expect(t, tree, "/device", leaves{"/device/config/mtu": uint64(1500), "/device/state/mtu": uint64(1500)})
}

func TestWriterIsConfinedAndChecked(t *testing.T) {
	tree := newTree(t)
	check(tree.Writer().Apply(leaves{"/device/state/uptime": 1}, nil))
	writer := tree.Writer("/gossip", "/ports/port[name=a]")
	for path, want := range map[string]string{
		"/device/state/uptime":           "outside",
		"/ports/port[name=b]/state/cost": "outside",
		"/gossip/config/fanout":          "not a leaf of operational state",
		"/gossip/state":                  "not a leaf of operational state",
		"/gossip/state/other":            "unknown name",
		"/ports/port[name=a]/state/up":   "true or false",
	} {
		if err := writer.Apply(leaves{path: 2, "/gossip/state/rounds": 5}, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", path, err, want)
		}
	}
	if writer.Apply(nil, []string{"/ports/port"}) == nil {
		t.Error("deleted the entries of others")
	}
	expect(t, tree, "/gossip", leaves{"/gossip/state/rounds": uint64(5)})
	writer.Clear()
	expect(t, tree, "/gossip", leaves{})
	expect(t, tree, "/device/state/uptime", leaves{"/device/state/uptime": uint64(1)})
}

func TestReplaceDeletesOnlyItsOwnLeaves(t *testing.T) {
	tree := newTree(t)
	writer := tree.Writer()
	check(tree.Writer().Apply(leaves{"/device/position/x": 1}, nil))
	check(writer.Replace(leaves{"/device/position/y": 2}))
	check(writer.Replace(leaves{}))
	expect(t, tree, "/device/position", leaves{"/device/position/x": int64(1)})
}

func TestContainerProviderIsAskedAboutEachEntry(t *testing.T) {
	tree := newTree(t)
	configure(tree, `{"ports":{"port":[{"name":"a"}]}}`)
	counters := state.Provider{Read: func(keys []string, row state.Row) { row.Set("packets", 10+len(keys)) }}
	source := must(tree.Provide("/ports/port/state/counters", counters))
	must(tree.Provide("/ports/port[name=fixed]/state", state.Provider{Read: func(_ []string, row state.Row) { row.Set("counters/packets", 1) }}))
	expect(t, tree, "/.../packets", leaves{
		"/ports/port[name=a]/state/counters/packets": uint64(11), "/ports/port[name=fixed]/state/counters/packets": uint64(11),
	})
	source.Close()
	expect(t, tree, "/.../packets", leaves{"/ports/port[name=fixed]/state/counters/packets": uint64(1)})
}

// replica is what a subscriber knows from the updates it was sent.
type replica leaves

func (r replica) apply(update state.Update) error {
	prefix := strings.TrimSuffix(update.Path.String(), "/") + "/"
	for path := range r {
		name, within := strings.CutPrefix(path, prefix)
		if within && (update.Gone || slices.Contains(update.Removed, name)) {
			delete(r, path)
		}
	}
	for _, leaf := range update.Leaves {
		r[prefix+leaf.Node.InGroup] = leaf.Value
	}
	return nil
}

func TestSlowWatcherGetsTheNewestValueAndACount(t *testing.T) {
	tree := newTree(t)
	watcher := must(tree.Watch(state.Query{Path: schematest.Elems(t, "/gossip")}))
	defer watcher.Close()
	for round := range 5 {
		check(tree.Writer().Apply(leaves{"/gossip/state/rounds": round}, nil))
	}
	var got []string
	check(watcher.Drain(func(update state.Update) error {
		got = append(got, fmt.Sprint(update.Leaves))
		return nil
	}))
	if want := []string{"[{/gossip/state/rounds 4 4}]"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBacklogPastItsLimitLosesNothing(t *testing.T) {
	tree := newTree(t)
	table := provideRoutes(tree, 3)
	if table.source.Watched() {
		t.Error("watched by nobody")
	}
	watcher, seen := must(tree.Watch(state.Query{Path: schematest.Elems(t, "/routes")})), replica{}
	check(watcher.Refresh(false, seen.apply))
	table.set(prefixOf(0), nil)
	for i := range state.MaxBacklog {
		table.source.Changed(prefixOf(100 + i))
	}
	check(watcher.Drain(seen.apply))
	expect(t, tree, "/routes", seen)
	if watcher.Close(); table.source.Watched() {
		t.Error("watched after the watcher closed")
	}
}

func TestWatcherOutlivesItsModule(t *testing.T) {
	tree := newTree(t)
	with := tree.Schema()
	check(tree.Writer().Apply(leaves{"/gossip/state/rounds": 1, "/device/position/x": 2}, nil))
	watcher, seen := must(tree.Watch(state.Query{Path: []schema.Elem{{Name: "gossip"}}})), replica{}
	check(watcher.Refresh(false, seen.apply))
	tree.Publish(schematest.Load(t), nil)
	if check(watcher.Drain(seen.apply)); len(seen) > 0 {
		t.Errorf("still shows %v", seen)
	}
	expect(t, tree, "/device/position", leaves{"/device/position/x": int64(2)})
	tree.Publish(with, nil)
	check(tree.Writer().Apply(leaves{"/gossip/state/rounds": 3}, nil))
	if check(watcher.Drain(seen.apply)); seen["/gossip/state/rounds"] != uint64(3) {
		t.Errorf("shows %v", seen)
	}
}
