package paths_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/sdk"
)

// randomNetwork draws a tree and further links. Few costs make many ties.
func randomNetwork(t *rapid.T) *network {
	size := rapid.IntRange(2, 30).Draw(t, "nodes")
	costs := rapid.Uint32Range(1, rapid.SampledFrom([]uint32{1, 3, 100, paths.MaxCost}).Draw(t, "dearest"))
	var links []paths.Link
	seen := map[failure]bool{}
	join := func(a, b int) {
		if a != b && !seen[between(a, b)] {
			seen[between(a, b)] = true
			cost := costs.Draw(t, "cost")
			links = append(links, paths.Link{A: sdk.NodeID(a), B: sdk.NodeID(b), Cost: cost, Ranked: cost})
		}
	}
	for node := 1; node < size; node++ {
		join(node, node-1-rapid.IntRange(0, node-1).Draw(t, "parent"))
	}
	for range rapid.IntRange(0, 2*size).Draw(t, "chords") {
		join(rapid.IntRange(0, size-1).Draw(t, "a"), rapid.IntRange(0, size-1).Draw(t, "b"))
	}
	return newNetwork(size, links)
}

func fixed(size int, ends ...sdk.NodeID) *network {
	var links []paths.Link
	for pair := range slices.Chunk(ends, 2) {
		links = append(links, paths.Link{A: pair[0], B: pair[1], Cost: 1, Ranked: 1})
	}
	return newNetwork(size, links)
}

// figureA1 has the ears that the text of A.2 describes.
func figureA1() *network {
	return fixed(10, 0, 1, 1, 3, 3, 6, 6, 0, 0, 2, 2, 4, 4, 7, 7, 3, 2, 5, 5, 8, 8, 6, 7, 9, 9, 8)
}

func TestRandomWeightedGraphs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		if err := randomNetwork(t).solve().check(); err != nil {
			t.Fatal(err)
		}
	})
}

func TestOracleRefusesABackupThatIsNotRemarked(t *testing.T) {
	n := fixed(4, 0, 1, 1, 2, 2, 3, 3, 0).solve()
	for i, choice := range n.tables[0].Choices {
		n.tables[0].Choices[i] = paths.Choice{}
		for _, hop := range choice.Hops() {
			n.tables[0].Choices[i].Add(paths.Hop{Node: hop.Node})
		}
	}
	if n.check() == nil {
		t.Error("the check passed")
	}
}

func TestANodeAloneComputesWhatTheDominantDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t).solve()
		source := rapid.IntRange(0, len(n.nodes)-1).Draw(t, "source")
		shuffled := rapid.Permutation(n.links).Draw(t, "links")
		solver := paths.New(n.nodes, shuffled).Solver()
		if !solver.Table(source).Equal(n.tables[source]) {
			t.Fatal("the tables differ")
		}
		for plane := range paths.Planes {
			same := func(id sdk.NodeID, node int) bool { return int(id) == node }
			if got, want := solver.Path(plane, source, 0), n.forward(plane, source, 0, intact); !slices.EqualFunc(got, want, same) {
				t.Fatalf("%s path is %v, but packets take %v", plane, got, want)
			}
		}
	})
}

func TestAnnexAEarsAndSTNumbers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := figureA1()
		if rapid.Bool().Draw(t, "random") {
			n = randomNetwork(t)
		}
		for _, block := range paths.New(n.nodes, n.links).Blocks() {
			if len(block.Order) > 2 {
				checkBlock(t, n, block)
			}
		}
	})
}

func checkBlock(t *rapid.T, n *network, block paths.Block) {
	cycle, last := block.Ears[0], len(block.Ears[0])-1
	if cycle[0] != slices.Min(cycle) || cycle[last] > cycle[1] || n.costs[cycle[0]][int(cycle[last])] == 0 {
		t.Fatalf("P0 %v does not run from v_s round to v_t", cycle)
	}
	if block.Order[0] != cycle[0] || block.Order[len(block.Order)-1] != cycle[last] {
		t.Fatalf("order %v does not run from v_s to v_t of %v", block.Order, cycle)
	}
	var placed []sdk.NodeID
	for number, ear := range block.Ears {
		for i, node := range ear {
			if end := i == 0 || i == len(ear)-1; slices.Contains(placed, node) != (end && number > 0) {
				t.Fatalf("ear %v does not join earlier ears by its ends alone", ear)
			}
			if i > 0 && (n.costs[node][int(ear[i-1])] == 0 || slices.Index(block.Order, ear[i-1]) >= slices.Index(block.Order, node)) {
				t.Fatalf("ear %v is no rising path in %v", ear, block.Order)
			}
		}
		placed = append(placed, ear...)
	}
	if slices.Sort(placed); len(slices.Compact(placed)) != len(block.Order) {
		t.Fatalf("ears %v do not cover %v", block.Ears, block.Order)
	}
}

func TestFigureA1IsOneBlockOfFourEars(t *testing.T) {
	n := figureA1().solve()
	blocks := paths.New(n.nodes, n.links).Blocks()
	if len(blocks) != 1 || len(blocks[0].Ears) != 4 {
		t.Errorf("blocks are %v", blocks)
	}
	if err := n.check(); err != nil {
		t.Error(err)
	}
}

func TestClause9AlternativesAreRankedByCost(t *testing.T) {
	n := fixed(5, 0, 1, 0, 2, 0, 3, 1, 4, 2, 4, 3, 4)
	for i, cost := range []uint32{30, 10, 20} {
		n.links[i].Cost, n.links[i].Ranked = cost, cost
	}
	want := []paths.Hop{{Node: 2}, {Node: 3}, {Node: 1}}
	if got := n.solve().tables[0].Choice(paths.Alternative, 4).Hops(); !slices.Equal(got, want) {
		t.Errorf("hops are %v, want %v", got, want)
	}
	n.links[1].Cost = 21
	if got := n.solve().tables[0].Choice(paths.Alternative, 4).Hops(); !slices.Equal(got, want) {
		t.Errorf("with the ranked cost unchanged hops are %v, want %v", got, want)
	}
	if got := n.tables[0].Choice(paths.Shortest, 4).Hops()[0].Node; got != 3 {
		t.Errorf("the shortest mode goes through %d, want 3", got)
	}
}

func TestDrainedNodesCarryOnlyUnavoidableTransit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := randomNetwork(t)
		drained := rapid.IntRange(0, len(n.nodes)-1).Draw(t, "drained")
		n.nodes[drained].Drained = true
		n.solve()
		for plane := range paths.Planes {
			for from := range n.nodes {
				for to := range n.nodes {
					visited := n.forward(plane, from, to, intact)
					avoidable := from != drained && to != drained && n.connected(between(drained, drained), from, to)
					if visited == nil || avoidable && slices.Contains(visited, drained) {
						t.Fatalf("%s path from %d to %d is %v", plane, from, to, visited)
					}
				}
			}
		}
	})
}
