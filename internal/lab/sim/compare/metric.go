package compare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/weftnos/weft/internal/lab/sim"
)

// Metric is a number that a run gives.
type Metric struct {
	// Name heads a column and names a chart's file. Title has the unit.
	Name, Title string
	// Of is NaN for a run that did not measure it.
	Of func(sim.Result) float64
}

// Metrics returns the standard ones. Runs with flows are judged by their
// packets, and others by their settled tables.
func Metrics() []Metric {
	return []Metric{
		{"delivery_pct", "Packets delivered (%)", traffic(func(t *sim.TrafficResult) float64 { return 100 * t.Share })},
		{"delay_ms", "Mean delay (ms)", delivered(func(t *sim.TrafficResult) float64 { return 1000 * t.MeanDelay })},
		{"load", "Control packets per packet delivered", traffic(func(t *sim.TrafficResult) float64 { return t.Load })},
		{"overhead_pct", "Control share of all bytes (%)", traffic(func(t *sim.TrafficResult) float64 { return 100 * t.Overhead })},
		{"reachable_pct", "Pairs reached (%)", settled(func(r sim.Result) float64 { return 100 * float64(r.Reachable) / float64(r.Pairs) })},
		{"converged_s", "Time to converge (s)", settled(func(r sim.Result) float64 { return r.Converged })},
		{"stretch", "Mean stretch", stretch},
		{"loops", "Looping packets or pairs", loops},
		{"control_Bps", "Control bytes per second and node", controlRate},
		{"routes", "Routes per node", func(r sim.Result) float64 { return r.MeanRoutes }},
		{"radio_on_pct", "Radio on (% of the time)", radioOn},
	}
}

func traffic(of func(*sim.TrafficResult) float64) func(sim.Result) float64 {
	return func(r sim.Result) float64 {
		if r.Traffic == nil {
			return math.NaN()
		}
		return of(r.Traffic)
	}
}

func delivered(of func(*sim.TrafficResult) float64) func(sim.Result) float64 {
	return traffic(func(t *sim.TrafficResult) float64 {
		if t.Delivered == 0 {
			return math.NaN()
		}
		return of(t)
	})
}

func settled(of func(sim.Result) float64) func(sim.Result) float64 {
	return func(r sim.Result) float64 {
		if r.Traffic != nil {
			return math.NaN()
		}
		return of(r)
	}
}

func stretch(r sim.Result) float64 {
	value := r.MeanStretch
	if r.Traffic != nil {
		value = r.Traffic.MeanStretch
	}
	if value == 0 {
		return math.NaN()
	}
	return value
}

func loops(r sim.Result) float64 {
	if r.Traffic != nil {
		return float64(r.Traffic.Looped)
	}
	return float64(r.Loops)
}

func controlRate(r sim.Result) float64 {
	return float64(r.ControlBytes) / r.Simulated / float64(r.Nodes)
}

func radioOn(r sim.Result) float64 {
	if r.Radio == nil {
		return math.NaN()
	}
	return 100 * r.Radio.OnShare
}

// Estimate is a mean, and half the width of its 95% confidence interval.
type Estimate struct {
	Mean, Error float64
	// Runs is how many measured it. With none the mean is NaN, and with one
	// there is no interval.
	Runs int
}

// Estimate summarises a metric over the cell's runs, by Student's t.
func (c Cell) Estimate(metric Metric) Estimate {
	var values []float64
	for _, run := range c.Runs {
		if value := metric.Of(run); !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	estimate := Estimate{Mean: stat.Mean(values, nil), Runs: len(values)}
	if count := float64(len(values)); count > 1 && slices.Min(values) < slices.Max(values) {
		t := distuv.StudentsT{Sigma: 1, Nu: count - 1}.Quantile(0.975)
		estimate.Error = t * stat.StdErr(stat.StdDev(values, nil), count)
	}
	return estimate
}

func (t *Table) chooseMetrics() {
	for _, metric := range Metrics() {
		if slices.ContainsFunc(t.Cells, func(cell Cell) bool { return cell.Estimate(metric).Runs > 0 }) {
			t.Metrics = append(t.Metrics, metric)
		}
	}
}
