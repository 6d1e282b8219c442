package paths_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// sampledNodes is the size beyond which a network waits for a thorough run.
const sampledNodes = 200

// load returns each connected part of a file, with unit costs.
func load(tb testing.TB, file string) []*network {
	tb.Helper()
	t, err := topology.Load(file)
	if err != nil {
		tb.Fatal(err)
	}
	part := t.Components()
	sizes := make([]int, slices.Max(part)+1)
	ids := make([]sdk.NodeID, len(t.Nodes))
	for node := range t.Nodes {
		ids[node] = sdk.NodeID(sizes[part[node]])
		sizes[part[node]]++
	}
	links := make([][]paths.Link, len(sizes))
	seen := map[failure]bool{}
	for _, l := range t.Links {
		if !seen[between(l.A, l.B)] {
			seen[between(l.A, l.B)] = true
			links[part[l.A]] = append(links[part[l.A]], paths.Link{A: ids[l.A], B: ids[l.B], Cost: 1, Ranked: 1})
		}
	}
	var networks []*network
	for i, size := range sizes {
		networks = append(networks, newNetwork(size, links[i]))
	}
	return networks
}

func zoo(tb testing.TB) []string {
	tb.Helper()
	files, err := filepath.Glob(testenv.Data(tb, "zoo", "*ml"))
	if err != nil || len(files) == 0 {
		tb.Fatalf("no Zoo files: %v", err)
	}
	return files
}

func TestZoo(t *testing.T) {
	pairs := 0
	for _, file := range zoo(t) {
		for _, n := range load(t, file) {
			if len(n.nodes) > sampledNodes && !testenv.Thorough() {
				continue
			}
			if err := n.solve().check(); err != nil {
				t.Errorf("%s: %v", filepath.Base(file), err)
			}
			pairs += len(n.nodes) * (len(n.nodes) - 1)
		}
	}
	t.Logf("checked %d ordered pairs", pairs)
}

func BenchmarkAllTablesKdl(b *testing.B) {
	n := load(b, testenv.Data(b, "zoo", "Kdl.graphml"))[0]
	for b.Loop() {
		n.solve()
	}
	b.ReportMetric(float64(len(n.tables)), "tables")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s")
}

func BenchmarkOwnTableKdl(b *testing.B) {
	n := load(b, testenv.Data(b, "zoo", "Kdl.graphml"))[0]
	for b.Loop() {
		for source := range n.nodes {
			paths.New(n.nodes, n.links).Solver().Table(source)
		}
	}
	b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*len(n.nodes)), "ms/table")
}

// BenchmarkDualPathsZoo measures what disjointness costs. Each figure is a mean
// over networks, so that the largest does not drown the rest.
func BenchmarkDualPathsZoo(b *testing.B) {
	var networks, symmetric, shorter, longer float64
	for b.Loop() {
		for _, file := range zoo(b) {
			n := slices.MaxFunc(load(b, file), func(x, y *network) int { return len(x.nodes) - len(y.nodes) }).solve()
			if filepath.Ext(file) != ".graphml" || len(n.nodes) < 2 {
				continue
			}
			networks++
			share := 1 / float64(len(n.nodes)*(len(n.nodes)-1))
			for from := range n.nodes {
				for to := range n.nodes {
					if from == to {
						continue
					}
					working, protection := n.forward(paths.Working, from, to, intact), n.forward(paths.Protection, from, to, intact)
					if n.returnsAlong(working) && n.returnsAlong(protection) {
						symmetric += share
					}
					distance := float64(n.tables[from].Routes[paths.Shortest][to].Metric)
					shorter += share * float64(min(n.cost(working), n.cost(protection))) / distance
					longer += share * float64(max(n.cost(working), n.cost(protection))) / distance
				}
			}
		}
	}
	b.ReportMetric(100*symmetric/networks, "%symmetric")
	b.ReportMetric(shorter/networks, "stretch-shorter")
	b.ReportMetric(longer/networks, "stretch-longer")
}

// returnsAlong reports whether either dual path of the opposite direction is a
// given path backwards.
func (n *network) returnsAlong(visited []int) bool {
	from, to := visited[0], visited[len(visited)-1]
	return slices.Equal(visited, reversed(n.forward(paths.Working, to, from, intact))) ||
		slices.Equal(visited, reversed(n.forward(paths.Protection, to, from, intact)))
}
