package topology

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func mustGenerate(t *testing.T, spec string) *Topology {
	t.Helper()
	topology, err := Load(spec)
	if err != nil {
		t.Fatal(err)
	}
	return topology
}

func TestLinksAreExactlyThePairsInRange(t *testing.T) {
	for _, spec := range []string{"line:1", "line:5", "ring:3", "Ring:8", "grid:4x3,radio", "random:60, degree=6, seed=2"} {
		topology := mustGenerate(t, spec)
		checkSound(t, topology)
		neighbors := topology.Neighbors()
		for a, from := range topology.Nodes {
			for b, to := range topology.Nodes {
				inRange := a != b && from.Position.Distance(*to.Position) <= topology.Range
				if inRange != slices.Contains(neighbors[a], b) {
					t.Errorf("%s: nodes %s and %s: in range is %v, linked is not", spec, from.Name, to.Name, inRange)
				}
			}
		}
	}
}

func TestRandomIsSeededAndHasItsDegree(t *testing.T) {
	first := mustGenerate(t, "random:1000,degree=10,seed=1")
	if degree := 2 * float64(len(first.Links)) / 1000; math.Abs(degree-10) > 0.5 {
		t.Errorf("mean degree %.2f", degree)
	}
	if describe(first) != describe(mustGenerate(t, "random:1000,degree=10,seed=1")) {
		t.Error("one seed gave two networks")
	}
	if describe(first) == describe(mustGenerate(t, "random:1000,degree=10,seed=2")) {
		t.Error("two seeds gave one network")
	}
	if components := mustGenerate(t, "random:30,degree=5,connected").Components(); slices.Max(components) != 0 {
		t.Errorf("components %v", components)
	}
}

func TestWrongSpecs(t *testing.T) {
	for spec, want := range map[string]string{
		"ring:2": "from 3 to", "grid:4": "COLUMNSxROWS", "grid:9000x9000": "limit", "line:3,degree=2": "unknown option",
		"random:9,degree=x": "not a number", "random:9000,degree=9000": "limit", "random:50,degree=0.1,connected": "raise the degree",
	} {
		if _, err := Load(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", spec, err, want)
		}
	}
}

func TestCostsKeepTheirProportions(t *testing.T) {
	for text, want := range map[string][]uint32{
		"a,b\nb,c":           {0, 0},
		"a,b,7\nb,c":         {7, 1},
		"a,b,1\nb,c,1.26":    {10, 13},
		"a,b,0.01\nb,c,0.05": {10, 50},
		"a,b,2\nb,c,1e9":     {1, MaxCost},
	} {
		if got := mustParse(t, "f.csv", text).Costs(); !slices.Equal(got, want) {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}

func FuzzSpec(f *testing.F) {
	f.Add("random:9,degree=3,seed=4,radio,loss=5%")
	f.Fuzz(func(t *testing.T, spec string) {
		if topology, err := Generate(spec); err == nil {
			checkSound(t, topology)
		}
	})
}
