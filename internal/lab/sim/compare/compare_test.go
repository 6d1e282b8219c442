package compare

import (
	"math"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/plugins/dsdv"
)

func TestIntervalIsStudents(t *testing.T) {
	var cell Cell
	for _, value := range []float64{1, 2, 3, 4, 5, math.NaN()} {
		cell.Runs = append(cell.Runs, sim.Result{Converged: value})
	}
	got := cell.Estimate(Metric{Of: func(r sim.Result) float64 { return r.Converged }})
	// t is 2.776 for four degrees of freedom, and the standard error is √0.5.
	if got.Runs != 5 || math.Abs(got.Error-2.776*math.Sqrt(0.5)) > 0.001 || got.String() != "3.00 ±1.96" {
		t.Errorf("got %+v", got)
	}
}

func experiment(steps string) Experiment {
	plain := func(options sim.Options) sim.Options {
		options.Plugin = dsdv.Plugin
		return options
	}
	return Experiment{
		Load: func(params scenario.Params) (*scenario.Scenario, error) {
			return scenario.Parse("test", "weft-scenario 1\nparam size 3\ntopology ring:$size\n"+steps, params)
		},
		Variants:  []Variant{{Name: "a", Options: plain}, {Name: "b", Options: plain}},
		FirstSeed: 7, Seeds: 2, Parameter: "size", Values: []string{"3", "5"},
	}
}

func TestExperimentFillsEveryCell(t *testing.T) {
	e, progress := experiment(""), 0
	e.Progress = func(done, total int) { progress = 100 * done / total }
	table, err := e.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var csv strings.Builder
	if err := table.WriteCSV(&csv); err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(csv.String()), "\n")
	if progress != 100 || len(rows) != 9 || !strings.HasPrefix(rows[0], "size,protocol,seed,reachable_pct,") || !strings.HasPrefix(rows[8], "5,b,8,100,") {
		t.Errorf("progress is %d%%, and the rows are %q", progress, rows)
	}
	routes := table.Chart(table.Metrics[len(table.Metrics)-1])
	if last := routes.Series[1].Points[1]; len(routes.Categories) > 0 || last.X != 5 || last.Y != 4 {
		t.Errorf("the chart is %+v", routes)
	}
}

func TestFailedRunIsNamed(t *testing.T) {
	_, err := experiment("settle\nexpect routes 1 2").Run(t.Context())
	if err == nil || !strings.Contains(err.Error(), "and size=5: test:5: the number of routes is 4") {
		t.Errorf("got %v", err)
	}
}
