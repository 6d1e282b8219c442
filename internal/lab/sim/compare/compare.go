// Package compare runs a scenario for several protocols, seeds and values of a
// parameter, on all cores, and sets the results side by side.
package compare

import (
	"context"
	"fmt"
	"runtime"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
)

// Variant is one contestant: a protocol with some configuration.
type Variant struct {
	Name string
	// Options adds the plugin to a scenario's options.
	Options func(sim.Options) sim.Options
}

// Experiment is a set of runs.
type Experiment struct {
	// Load returns a new scenario for the parameters of a run.
	Load     func(scenario.Params) (*scenario.Scenario, error)
	Variants []Variant
	// Seeds is how many are run, counting from FirstSeed.
	FirstSeed uint64
	Seeds     int
	// Parameter, if set, takes each of Values.
	Parameter string
	Values    []string
	// Observe, if set, is given each network before it starts. The function
	// that it returns supplies [sim.Result.Extra] at the end.
	Observe func(*sim.Network) func() map[string]float64
	// Progress, if set, is called before the first run and after each.
	Progress func(done, total int)
}

// Cell is the runs of a variant at a value of the parameter, one for each seed.
type Cell struct {
	Variant, Value string
	Runs           []sim.Result
}

// Table is the outcome of an experiment. It does not depend on the number of cores.
type Table struct {
	Parameter string
	// Cells are in order of value, and then of variant.
	Cells []Cell
	// Metrics are what the table, the CSV and the charts show. They begin as
	// those of [Metrics] that the runs measured.
	Metrics []Metric
}

// Run makes every run. The first that fails ends the experiment.
func (e Experiment) Run(ctx context.Context) (*Table, error) {
	values := e.Values
	if e.Parameter == "" {
		values = []string{""}
	}
	table := &Table{Parameter: e.Parameter}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	finished := e.counter(len(values) * len(e.Variants) * e.Seeds)
	for _, value := range values {
		for _, variant := range e.Variants {
			runs := make([]sim.Result, e.Seeds)
			table.Cells = append(table.Cells, Cell{Variant: variant.Name, Value: value, Runs: runs})
			for i := range runs {
				group.Go(func() (err error) {
					if runs[i], err = e.runOne(ctx, variant, value, e.FirstSeed+uint64(i)); err == nil {
						finished()
					}
					return err
				})
			}
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	table.chooseMetrics()
	return table, nil
}

func (e Experiment) counter(total int) func() {
	if e.Progress == nil {
		return func() {}
	}
	var lock sync.Mutex
	done := 0
	e.Progress(done, total)
	return func() {
		lock.Lock()
		defer lock.Unlock()
		done++
		e.Progress(done, total)
	}
}

func (e Experiment) runOne(ctx context.Context, variant Variant, value string, seed uint64) (sim.Result, error) {
	if err := ctx.Err(); err != nil {
		return sim.Result{}, err
	}
	params := scenario.Params{"seed": strconv.FormatUint(seed, 10)}
	name := fmt.Sprintf("%s with seed %d", variant.Name, seed)
	if e.Parameter != "" {
		params[e.Parameter] = value
		name += fmt.Sprintf(" and %s=%s", e.Parameter, value)
	}
	loaded, err := e.Load(params)
	if err != nil {
		return sim.Result{}, err
	}
	loaded.Options = variant.Options(loaded.Options)
	loaded.Options.Interrupt = ctx.Done()
	result, err := e.play(loaded)
	if err != nil {
		return result, fmt.Errorf("%s: %w", name, err)
	}
	return result, nil
}

func (e Experiment) play(loaded *scenario.Scenario) (sim.Result, error) {
	if e.Observe == nil {
		return loaded.Run()
	}
	network, err := sim.New(loaded.Topology, loaded.Options)
	if err != nil {
		return sim.Result{}, err
	}
	extra := e.Observe(network)
	result, err := loaded.Play(network)
	result.Extra = extra()
	return result, err
}
