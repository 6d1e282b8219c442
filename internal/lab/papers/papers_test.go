package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/scenario"
)

func TestEachPaperHasItsScenarioAndItsPlace(t *testing.T) {
	for _, p := range papers() {
		for _, value := range p.experiment.Values {
			if _, err := scenario.Load(p.name+".scenario", scenario.Params{p.experiment.Parameter: value}); err != nil {
				t.Error(err)
			}
		}
		if _, _, err := (rerun{docs: "../../../docs"}).pageAround(p); err != nil {
			t.Error(err)
		}
	}
}

func TestRerunReplacesOnlyItsResults(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"swmr.scenario": "weft-scenario 1\nparam speed 0\nnodes 4\nmobility group area=200x200 speed=$speed\nflows 2 count=5\nrun 5s\n",
		"papers.md":     "above\n<!-- begin swmr -->\nstale\n<!-- end swmr -->\nbelow\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := (rerun{scenarios: dir, docs: dir, seeds: 1}).one(t.Context(), swmrPaper(), io.Discard); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string][]string{
		"papers.md":            {"above\n<!-- begin swmr -->\n\n| The paper's claim", "| 20 | AODV | 100 |", "<!-- end swmr -->\nbelow\n"},
		"papers/swmr/load.svg": {"Speed (m/s)", "AOMDV"},
		"papers/swmr/runs.csv": {"20,SWMR,1,100,"},
	} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		for _, part := range want {
			if err != nil || !strings.Contains(string(text), part) || strings.Contains(string(text), "stale") {
				t.Errorf("%s lacks %q, or is stale: %v\n%s", name, part, err, text)
			}
		}
	}
}
