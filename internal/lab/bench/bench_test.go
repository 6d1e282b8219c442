//go:build linux

package main

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestThePageIsThatOfTheStoredResults(t *testing.T) {
	t.Chdir("../../..")
	if string(must(render(must(loadResults(resultsFile))))) != string(must(os.ReadFile(pageFile))) {
		t.Errorf("%s is out of date: run make bench ONLY=page", pageFile)
	}
}

func TestTargetsFollowFromThePeers(t *testing.T) {
	stored := &results{Jobs: map[string]result{}}
	for label, seconds := range map[string]float64{"ptdn": 0.5, "dsdv": 3, "ospf": 2.4, "isis": 2, "bird": 7, "babeld": 1234.4} {
		stored.Jobs["start/"+label] = result{Figures: map[string]float64{"Start/" + label + " s-start": seconds}}
	}
	expect := func(rows ...string) {
		t.Helper()
		page := string(must(render(stored)))
		for _, row := range rows {
			if !strings.Contains(page, row) {
				t.Errorf("the page lacks %q", row)
			}
		}
	}
	expect("| ≤ 1 | 0.5 | met |", "| ≤ 1 | 3 | **missed** |", "| 0.5 | 3 | 2.4 | 2 | 7 | 1,234 | `ptdn` |")

	// The peer that failed might have been the best.
	stored.Jobs["start/isis"] = result{Failure: "failed"}
	expect("| failed | 0.5 | unknown |", "| 2.4 | failed | 7 |", "**`start/isis` failed**")
}

func TestChoosingJobs(t *testing.T) {
	var names []string
	for _, p := range must(choose(plan, []string{"large/bird", "repair"})) {
		for _, j := range p.jobs() {
			names = append(names, j.name)
		}
	}
	if got := strings.Join(names, " "); got != "large/bird repair/Abilene repair/ring" {
		t.Errorf("chose %s", got)
	}
	if _, err := choose(plan, []string{"larg"}); err == nil || !strings.Contains(err.Error(), "large") {
		t.Errorf("a misspelt part gave %v", err)
	}
}

func TestAJobThatFailsCostsOnlyItsOwnFigures(t *testing.T) {
	t.Chdir(t.TempDir())
	got := map[string]result{}
	r := &runner{scratch: t.TempDir(), logs: t.TempDir(), record: func(name string, one result) error {
		got[name] = one
		return nil
	}}
	for _, test := range []struct {
		name, script, failure string
		limit                 time.Duration
		figures               map[string]float64
	}{
		{"good", "echo BenchmarkA/b 1 5 ns/op 2.5 s", "", time.Minute, map[string]float64{"A/b ns/op": 5, "A/b s": 2.5}},
		{"half", "echo BenchmarkA 1 7 s; exit 1", "failed", time.Minute, map[string]float64{"A s": 7}},
		{"mute", "echo PASS", "measured nothing", time.Minute, nil},
		{"hung", "exec sleep 60", "was cut short", 50 * time.Millisecond, nil},
	} {
		if err := os.Mkdir(test.name, 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(r.scratch, test.name+".test"), []byte("#!/bin/sh\n"+test.script), 0o755); err != nil {
			t.Fatal(err)
		}
		r.attempt(t.Context(), job{name: test.name, pkg: test.name}, test.limit, result{}, nil)
		if one := got[test.name]; one.Failure != test.failure || !maps.Equal(one.Figures, test.figures) {
			t.Errorf("%s: %+v", test.name, one)
		}
	}
	if again := strings.Join(r.unfinished, " "); again != "half mute hung" {
		t.Errorf("to run again: %s", again)
	}
}
