package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/compare"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/plugins/cluster"
)

const (
	delayWithin, delayBetween = "delay_within_ms", "delay_between_ms"
	nodesPerFlow              = 5
)

// squareSides are in metres, by the number of nodes. Nodes strewn over such a
// square have a mean of five neighbours within 250 m, edges allowed for.
var squareSides = map[int]int{20: 739, 50: 1271, 80: 1648, 110: 1957, 140: 2225, 170: 2465, 200: 2685}

func clusterPaper() paper {
	overhead := standard("overhead_pct")
	within, between := extra(delayWithin, "Delay within a cluster (ms)"), extra(delayBetween, "Delay between clusters (ms)")
	neighbors := compare.Metric{Name: "neighbors", Title: "Neighbours at the end", Of: func(r sim.Result) float64 {
		return 2 * float64(r.Links) / float64(r.Nodes)
	}}
	return paper{
		name: "cluster",
		experiment: compare.Experiment{
			Variants: []compare.Variant{variant("cluster", cluster.Plugin, nil)},
			Seeds:    5, Parameter: "nodes", Values: []string{"20", "50", "80", "110", "140", "170", "200"},
			Observe: splitDelays,
		},
		derive: func(params scenario.Params) {
			nodes, _ := strconv.Atoi(params["nodes"]) // It is one of the values above.
			params["side"], params["flows"] = strconv.Itoa(squareSides[nodes]), strconv.Itoa(nodes/nodesPerFlow)
		},
		axis:    "Nodes",
		metrics: []compare.Metric{overhead, within, between, standard("delivery_pct"), standard("stretch"), neighbors},
		claims:  clusterClaims(overhead, within, between),
	}
}

func clusterClaims(overhead, within, between compare.Metric) []claim {
	at := func(table *compare.Table, nodes string, metric compare.Metric) float64 {
		return cell(table, "cluster", nodes).Estimate(metric).Mean
	}
	grows := func(metric compare.Metric) func(*compare.Table) (bool, string) {
		return func(table *compare.Table) (bool, string) {
			few, many := at(table, "20", metric), at(table, "200", metric)
			return many > few, fmt.Sprintf("%s at 20 nodes, %s at 200", figure(few), figure(many))
		}
	}
	return []claim{
		{"At 200 nodes, overhead is under 4%", func(table *compare.Table) (bool, string) {
			estimate := cell(table, "cluster", "200").Estimate(overhead)
			return estimate.Mean < 4, estimate.String()
		}},
		{"Overhead tends to grow with the network (%)", grows(overhead)},
		{"Overhead is least near 80 nodes, taken as 50 to 110 (%)", func(table *compare.Table) (bool, string) {
			least := slices.MinFunc(table.Cells, func(a, b compare.Cell) int {
				return cmp.Compare(a.Estimate(overhead).Mean, b.Estimate(overhead).Mean)
			})
			figures := fmt.Sprintf("%s at %s nodes", figure(least.Estimate(overhead).Mean), least.Value)
			return slices.Contains([]string{"50", "80", "110"}, least.Value), figures
		}},
		{"Delay within a cluster is well below that between, taken as under half at every size", func(table *compare.Table) (bool, string) {
			ratio := func(c compare.Cell) float64 { return c.Estimate(within).Mean / c.Estimate(between).Mean }
			worst := slices.MaxFunc(table.Cells, func(a, b compare.Cell) int { return cmp.Compare(ratio(a), ratio(b)) })
			return ratio(worst) < 0.5, fmt.Sprintf("at most %.2f of it, at %s nodes", ratio(worst), worst.Value)
		}},
		{"Delay between clusters grows with the network (ms)", grows(between)},
	}
}

// extra is a metric that an observer leaves in [sim.Result.Extra].
func extra(name, title string) compare.Metric {
	return compare.Metric{Name: name, Title: title, Of: func(r sim.Result) float64 {
		if value, measured := r.Extra[name]; measured {
			return value
		}
		return math.NaN()
	}}
}

// splitDelays sorts each packet by whether its two ends share a head on its arrival.
func splitDelays(network *sim.Network) func() map[string]float64 {
	const interval = 100 * time.Millisecond
	sorted := map[*sim.Flow]int{}
	sums, counts := map[string]time.Duration{}, map[string]int{}
	var sample func()
	sample = func() {
		for _, flow := range network.Flows() {
			kind := delayBetween
			if cluster.Together(flow.From.Protocol(), flow.To.Protocol()) {
				kind = delayWithin
			}
			for _, delay := range flow.Delays[sorted[flow]:] {
				sums[kind] += delay
				counts[kind]++
			}
			sorted[flow] = len(flow.Delays)
		}
		network.After(interval, sample)
	}
	sample()
	return func() map[string]float64 {
		means := map[string]float64{}
		for kind, count := range counts {
			means[kind] = 1000 * sums[kind].Seconds() / float64(count)
		}
		return means
	}
}
