package bridge

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/weftnos/weft/plugins/sdk"
)

func TestBroadcastReachesEveryNodeExactlyOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes, seed := 102-rapid.IntRange(2, 100).Draw(t, "smallness"), rapid.Uint64().Draw(t, "seed")
		random := rand.New(rand.NewPCG(seed, 1))
		adjacent := make([][]sdk.NodeID, nodes)
		for i := 1; i < nodes; i++ {
			join(adjacent, i, random.IntN(i))
		}
		for range rapid.IntRange(0, 5*nodes).Draw(t, "further links") {
			join(adjacent, random.IntN(nodes), random.IntN(nodes))
		}
		m := newMesh(adjacent, seed)
		for range 3 {
			source := sdk.NodeID(random.IntN(nodes))
			want := slices.Repeat([]int{1}, nodes)
			want[source] = 0
			if got := m.send(frameOf(everyone, hostMAC(source), 60), source); !slices.Equal(got, want) {
				t.Fatalf("from %d, deliveries were %v", source, got)
			}
		}
	})
}

func TestWindowAgreesWithASetAcrossTheWrap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var w window
		seen := map[uint32]bool{}
		newest := math.MaxUint32 - rapid.Uint32Range(0, 3000).Draw(t, "before the wrap")
		for _, step := range rapid.SliceOf(rapid.Int32Range(1-windowBits, 2*windowBits)).Draw(t, "steps") {
			sequence := newest + uint32(step)
			if got := w.admit(0, sequence); got == seen[sequence] {
				t.Fatalf("admit(%d) = %v", sequence, got)
			}
			seen[sequence], newest = true, newest+uint32(max(step, 0))
		}
	})
}

func TestWindowSurvivesASendersRestart(t *testing.T) {
	var w window
	for _, c := range []struct {
		why      string
		at       time.Duration
		sequence uint32
		want     bool
	}{
		{"first life", 0, 3_000_000_000, true},
		{"second life", 0, 7000, true},
		{"late copy from the first", 0, 3_000_000_000, false},
		{"copy from the second", 0, 7000, false},
		{"overtaken too far to tell", 0, 1, false},
		{"third life, from 0", 6 * time.Second, 0, true},
	} {
		if got := w.admit(c.at, c.sequence); got != c.want {
			t.Errorf("%s: admitted %v", c.why, got)
		}
	}
}

// radioGraph scatters nodes on a square, and joins the closest pairs.
func radioGraph(random *rand.Rand, nodes, meanDegree int) [][]sdk.NodeID {
	type pair struct {
		a, b     int
		distance float64
	}
	var pairs []pair
	x, y := make([]float64, nodes), make([]float64, nodes)
	for a := range nodes {
		x[a], y[a] = random.Float64(), random.Float64()
		for b := range a {
			pairs = append(pairs, pair{a, b, math.Hypot(x[a]-x[b], y[a]-y[b])})
		}
	}
	slices.SortFunc(pairs, func(p, q pair) int { return cmp.Compare(p.distance, q.distance) })
	adjacent := make([][]sdk.NodeID, nodes)
	for _, p := range pairs[:nodes*meanDegree/2] {
		join(adjacent, p.a, p.b)
	}
	return adjacent
}

func uniformGraph(random *rand.Rand, nodes, meanDegree int) [][]sdk.NodeID {
	adjacent := make([][]sdk.NodeID, nodes)
	for len(slices.Concat(adjacent...)) < nodes*meanDegree {
		join(adjacent, random.IntN(nodes), random.IntN(nodes))
	}
	return adjacent
}

// BenchmarkBroadcastSaving compares with plain flooding, in which each node
// sends once, over every source of 100 connected graphs of 32 nodes.
func BenchmarkBroadcastSaving(b *testing.B) {
	const nodes, meanDegree, graphs = 32, 10, 100
	for name, draw := range map[string]func(*rand.Rand, int, int) [][]sdk.NodeID{"geometric": radioGraph, "uniform": uniformGraph} {
		b.Run(name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			sent, flooded := 0, 0
			for flooded < b.N*graphs*nodes*nodes {
				m := newMesh(draw(random, nodes, meanDegree), 1)
				if len(m.stations[0].view.Paths) < nodes-1 {
					continue
				}
				for source := range sdk.NodeID(nodes) {
					got := m.send(frameOf(everyone, hostMAC(source), 60), source)
					if got[source] = 1; slices.Min(got) != 1 {
						b.Fatalf("deliveries were %v", got)
					}
				}
				sent, flooded = sent+m.transmissions, flooded+nodes*nodes
			}
			b.ReportMetric(100*(1-float64(sent)/float64(flooded)), "%saved")
		})
	}
}
