//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

const resultsVersion = 1

// results hold the latest run of each job, so that one can be repeated alone.
type results struct {
	Version int               `json:"version"`
	Jobs    map[string]result `json:"jobs"`
}

type result struct {
	Machine string    `json:"machine"`
	Commit  string    `json:"commit"`
	Began   time.Time `json:"began"`
	Seconds int       `json:"seconds"`
	// Busy is the percentage of the CPUs that other work took just before the part.
	Busy int `json:"busy"`
	// Failure completes "the job ...". Figures from before it still stand.
	Failure string `json:"failure,omitempty"`
	// Figures are named by benchmark and unit, as in "Start/dsdv s-start".
	Figures map[string]float64 `json:"figures"`
}

func loadResults(path string) (*results, error) {
	stored := &results{Version: resultsVersion, Jobs: map[string]result{}}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return stored, nil
	}
	if err == nil {
		err = json.Unmarshal(text, stored)
	}
	if err == nil && stored.Version != resultsVersion {
		err = fmt.Errorf("it has version %d, and this program reads %d", stored.Version, resultsVersion)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return stored, nil
}

func (r *results) save(path string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", append(text, '\n'), 0o644); err != nil {
		return err
	}
	return os.Rename(path+".new", path)
}

// parseFigures reads Go's benchmark format: a name, a count, and then pairs of
// value and unit.
func parseFigures(output string) map[string]float64 {
	figures := map[string]float64{}
	for line := range strings.Lines(output) {
		line, isResult := strings.CutPrefix(line, "Benchmark")
		fields := strings.Fields(line)
		if !isResult || len(fields) < 4 {
			continue
		}
		name := strings.TrimSuffix(fields[0], "-"+strconv.Itoa(runtime.GOMAXPROCS(0)))
		for i := 2; i+1 < len(fields); i += 2 {
			if value, err := strconv.ParseFloat(fields[i], 64); err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) {
				figures[name+" "+fields[i+1]] = value
			}
		}
	}
	return figures
}
