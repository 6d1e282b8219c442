package state_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
)

type route struct{ metric, hops int }

type routeTable struct {
	routes map[string]route
	source *state.Source
}

func prefixOf(i int) string { return fmt.Sprintf("10.%d.%d.%d/32", i>>16, i>>8&255, i&255) }

func provideRoutes(tree *state.Tree, count int) *routeTable {
	table := &routeTable{routes: map[string]route{}}
	for i := range count {
		table.routes[prefixOf(i)] = route{1, 1}
	}
	table.source = must(tree.Provide("/routes/route", state.Provider{
		Keys: func(_ []string, add func(...string)) {
			for prefix := range table.routes {
				add(prefix)
			}
		},
		Read: func(keys []string, row state.Row) {
			found, ok := table.routes[keys[0]]
			if ok {
				row.Set("state/origin", "test")
			}
			if found.metric > 0 {
				row.Set("state/metric", found.metric)
			}
			for index := range found.hops {
				row.Entry("hop", index).Set("via", "a")
			}
		},
	}))
	return table
}

func (r *routeTable) set(prefix string, to *route) {
	if delete(r.routes, prefix); to != nil {
		r.routes[prefix] = *to
	}
	r.source.Changed(prefix)
}

// Whatever happens in any layer, and however late a watcher drains, its
// updates add up to what a plain read gives.
func TestUpdatesAddUpToARead(t *testing.T) {
	model := newTree(t).Schema()
	patterns := []string{"/", "/ports", "/ports/port[name=p1]/state", "/.../name", "/routes/route/hop[index=1]", "/device/position/x", "/*/*/state"}
	written := []string{
		"/ports/port[name=p%d]/state/cost", "/ports/port[name=p%d]/state/counters/packets",
		"/routes/route[prefix=10.0.0.%d/32]/state/metric", "/routes/route[prefix=10.0.0.1/32]/hop[index=%d]/index",
	}
	branches := []string{"/", "/ports/port", "/ports/port[name=p1]/state", "/routes/route/hop", "/device"}
	configs := []string{
		`{}`, `{"ports":{"port":[{"name":"p1"}]}}`, `{"ports":{"port":[{"name":"p1","config":{"cost":3}},{"name":"p2"}]}}`,
		`{"device":{"tunnel":{"port":1},"config":{"name":"a"}}}`, `{"device":{"tunnel":{"gre":[null]}}}`,
	}
	rapid.Check(t, func(r *rapid.T) {
		tree := state.New(model, nil)
		table, writer := provideRoutes(tree, 2), tree.Writer()
		pattern := rapid.SampledFrom(patterns).Draw(r, "pattern")
		watcher, seen := must(tree.Watch(state.Query{Path: schematest.Elems(t, pattern)})), replica{}
		check(watcher.Refresh(false, seen.apply))
		small := func(r *rapid.T) int { return rapid.IntRange(0, 2).Draw(r, "n") }
		leaf := func(r *rapid.T) string { return fmt.Sprintf(rapid.SampledFrom(written).Draw(r, "leaf"), small(r)) }
		r.Repeat(map[string]func(*rapid.T){
			"write":     func(r *rapid.T) { check(writer.Apply(leaves{leaf(r): small(r)}, nil)) },
			"move":      func(r *rapid.T) { check(writer.Apply(leaves{"/device/position/x": small(r)}, nil)) },
			"delete":    func(r *rapid.T) { check(writer.Apply(nil, []string{leaf(r)})) },
			"prune":     func(r *rapid.T) { check(writer.Apply(nil, []string{rapid.SampledFrom(branches).Draw(r, "branch")})) },
			"configure": func(r *rapid.T) { configure(tree, rapid.SampledFrom(configs).Draw(r, "config")) },
			"route":     func(r *rapid.T) { table.set(prefixOf(small(r)), &route{small(r), small(r)}) },
			"withdraw":  func(r *rapid.T) { table.set(prefixOf(small(r)), nil) },
			"drain": func(r *rapid.T) {
				check(watcher.Drain(seen.apply))
				if diff := cmp.Diff(must(tree.Leaves(pattern)), leaves(seen)); diff != "" {
					r.Fatalf("(-read +updates):\n%s", diff)
				}
			},
		})
	})
}

func TestARouteChangeReadsOneRouteOfAnyNumber(t *testing.T) {
	allocations := func(routes int) float64 {
		tree := newTree(t)
		table := provideRoutes(tree, 0)
		for i := range routes {
			table.set(prefixOf(i), &route{1, 1})
		}
		watcher, metric := must(tree.Watch(state.Query{Path: schematest.Elems(t, "/routes")})), 1
		ignore := func(state.Update) error { return nil }
		check(watcher.Refresh(false, ignore))
		return testing.AllocsPerRun(100, func() {
			metric++
			table.set(prefixOf(7), &route{metric, 1})
			check(watcher.Drain(ignore))
		})
	}
	if few, many := allocations(100), allocations(100_000); many > few+1 {
		t.Errorf("a change takes %v allocations among 100 routes, and %v among 100,000", few, many)
	}
}

// BenchmarkRouteChange takes one change from its writer to a watcher.
func BenchmarkRouteChange(b *testing.B) {
	for _, layer := range []string{"provided", "stored"} {
		for _, routes := range []int{100, 100_000} {
			b.Run(fmt.Sprintf("%s/%d", layer, routes), func(b *testing.B) { benchmarkRouteChange(b, layer, routes) })
		}
	}
}

func benchmarkRouteChange(b *testing.B, layer string, routes int) {
	tree := newTree(b)
	writer := tree.Writer()
	change := func(i, metric int) {
		check(writer.Apply(leaves{"/routes/route[prefix=" + prefixOf(i) + "]/state/metric": metric}, nil))
	}
	if layer == "provided" {
		table := provideRoutes(tree, 0)
		change = func(i, metric int) { table.set(prefixOf(i), &route{metric, 1}) }
	}
	for i := range routes {
		change(i, 1)
	}
	updates := 0
	count := func(state.Update) error { updates++; return nil }
	watcher := must(tree.Watch(state.Query{Path: schematest.Elems(b, "/routes")}))
	check(watcher.Refresh(false, count))
	const changes = 200_000
	updates = 0
	for b.Loop() {
		for range changes {
			change(updates%100*(routes/100), 2+updates/100%2)
			check(watcher.Drain(count))
		}
	}
	if updates != b.N*changes {
		b.Fatalf("%d changes gave %d updates", b.N*changes, updates)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(updates), "ns/change")
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// BenchmarkWatcherMemory measures what a watcher keeps for routes of one hop.
func BenchmarkWatcherMemory(b *testing.B) {
	const routes = 100_000
	tree := newTree(b)
	provideRoutes(tree, routes)
	for b.Loop() {
		before := liveHeap()
		watcher := must(tree.Watch(state.Query{Path: schematest.Elems(b, "/routes")}))
		check(watcher.Refresh(false, func(state.Update) error { return nil }))
		b.ReportMetric(float64(liveHeap()-before)/routes, "B/route")
		watcher.Close()
	}
}
