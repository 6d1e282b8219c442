// Package metrics shows the data tree to Prometheus, and answers health checks.
//
// It writes the text format itself: the series come and go with plugins'
// modules, and a client library's registry would cost every node memory.
package metrics

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/state"
)

// MaxSeries bounds one scrape. Past it, weft_scrape_truncated is 1.
const MaxSeries = 200_000

// Handler serves /metrics, /healthz and /readyz. exclude returns the subtrees,
// without keys, that give no metrics.
func Handler(tree *state.Tree, exclude func() []string, ready func() bool) http.Handler {
	var scraping sync.Mutex
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		scraping.Lock()
		text, err := Scrape(tree, exclude())
		scraping.Unlock()
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		_, _ = w.Write(text)
	})
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		// A daemon that is stuck holding the tree gives no answer.
		_, _ = fmt.Fprintf(w, "ok: %d modules\n", len(tree.Schema().Modules))
	})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !ready() {
			http.Error(w, "not ready: the routing protocol has not synchronised", http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ready\n")
	})
	return mux
}

var errFull = errors.New("too many series")

// Scrape returns the tree's state in Prometheus's text format.
func Scrape(tree *state.Tree, exclude []string) ([]byte, error) {
	families := map[*schema.Node]*family{}
	series := 0
	query := state.Query{Content: state.State, Keep: func(leaf *schema.Node) bool {
		path := leaf.String() + "/"
		excluded := func(subtree string) bool { return strings.HasPrefix(path, strings.TrimSuffix(subtree, "/")+"/") }
		return isMetric(leaf) && !slices.ContainsFunc(exclude, excluded)
	}}
	err := tree.Read(query, func(group state.Group) error {
		if series += len(group.Leaves); series > MaxSeries {
			return errFull
		}
		labels := labelsOf(group.Path)
		for _, leaf := range group.Leaves {
			if families[leaf.Node] == nil {
				families[leaf.Node] = newFamily(leaf.Node)
			}
			families[leaf.Node].add(labels, leaf.Value)
		}
		return nil
	})
	truncated := 0
	if errors.Is(err, errFull) {
		truncated = 1
	} else if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	byName := func(a, b *family) int { return strings.Compare(a.name+" "+a.path, b.name+" "+b.path) }
	previous := ""
	for _, f := range slices.SortedFunc(maps.Values(families), byName) {
		// Two leaves of one name would spoil the whole scrape.
		if f.name != previous {
			fmt.Fprintf(&out, "# HELP %s %s\n# TYPE %[1]s %[3]s\n%[4]s", f.name, f.path, f.kind, f.samples)
		}
		previous = f.name
	}
	const name = "weft_scrape_truncated"
	fmt.Fprintf(&out, "# HELP %s Whether the limit on series was reached.\n# TYPE %[1]s gauge\n%[1]s %d\n", name, truncated)
	return out.Bytes(), nil
}
