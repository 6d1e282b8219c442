//go:build linux

package e2e

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

func TestPTDNPathAndShow(t *testing.T) {
	t.Parallel()
	lab := startPTDN(t, "ring:5")
	asked, followed := lab.Node("4").Weft("path", "1", "3", "--json"), lab.Weft("path", "1", "3", "--json")
	if asked != followed {
		t.Errorf("one daemon computes %s, but the daemons have installed %s", asked, followed)
	}
	type planePath struct {
		Plane string
		Path  []int
	}
	var paths []planePath
	labtest.Check(t, json.Unmarshal([]byte(followed), &paths))
	want := []planePath{{"shortest", []int{1, 2, 3}}, {"working", []int{1, 5, 4, 3}}, {"protection", []int{1, 2, 3}}, {"alternative", []int{1, 2, 3}}}
	if !slices.EqualFunc(paths, want, func(x, y planePath) bool { return x.Plane == y.Plane && slices.Equal(x.Path, y.Path) }) {
		t.Errorf("paths are %v, want %v", paths, want)
	}
	if result := lab.Node("4").TryWeft("path", "1", "9"); result.Status != 1 || !strings.Contains(result.Stderr, "node 9 is not in the domain") {
		t.Errorf("an absent node gives %+v", result)
	}
	if result := lab.Node("4").TryWeft("path", "1", "Paris"); result.Status != 2 {
		t.Errorf("an unknown name gives %+v", result)
	}
	for container, want := range map[string]string{
		"adjacencies": "full", "database": "2:", "ears": "NODES", "st-numbers": "ST-NUMBER",
		"tables": ">protection", "coverage": "BY-DUAL-PLANE", "counters": "computations",
	} {
		lab.Node("2").AwaitShown("ptdn "+container, want)
	}
}

func TestPathFollowsAProtocolWithoutADatabase(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:3", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	labtest.Await(t, "the path across the lab", func() bool {
		return strings.Contains(labtest.Weft(t, "path", "--inventory", lab.InventoryFile(), "1", "3").Stdout, "1 > 2 > 3\n")
	})
	if result := lab.Node("1").TryWeft("path", "1", "3"); result.Status != 1 || !strings.Contains(result.Stdout, "1 > 2 > ?") {
		t.Errorf("one daemon alone gives %+v", result)
	}
}
