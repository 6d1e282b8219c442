package main

import (
	"fmt"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/compare"
	"github.com/weftnos/weft/plugins/aodv"
	"github.com/weftnos/weft/plugins/swmr"
)

func swmrPaper() paper {
	delivery, delay, load := standard("delivery_pct"), standard("delay_ms"), standard("load")
	highest := func(own, a, b float64) bool { return own > max(a, b) }
	lowest := func(own, a, b float64) bool { return own < min(a, b) }
	alike := func(own, a, b float64) bool { return max(own, a, b) <= 1.25*min(own, a, b) }
	return paper{
		name: "swmr",
		experiment: compare.Experiment{
			Variants: []compare.Variant{
				variant("SWMR", swmr.Plugin, nil),
				variant("AOMDV", aodv.Plugin, sim.Set("/aodv/config/multipath", true)),
				variant("AODV", aodv.Plugin, nil),
			},
			Seeds: 5, Parameter: "speed", Values: []string{"0", "5", "10", "15", "20"},
		},
		axis:    "Speed (m/s)",
		metrics: []compare.Metric{delivery, delay, load},
		claims: []claim{
			againstBaselines("At 20 m/s, SWMR delivers the most (%)", "20", delivery, highest),
			againstBaselines("At 20 m/s, its delay is the least (ms)", "20", delay, lowest),
			againstBaselines("At 20 m/s, its normalised load is the least", "20", load, lowest),
			againstBaselines("At rest, its delay is the greatest (ms)", "0", delay, highest),
			againstBaselines("At rest, the loads are about equal, taken as within a quarter", "0", load, alike),
		},
	}
}

func againstBaselines(text, speed string, metric compare.Metric, holds func(own, a, b float64) bool) claim {
	return claim{text, func(table *compare.Table) (bool, string) {
		mean := func(variant string) float64 { return cell(table, variant, speed).Estimate(metric).Mean }
		own, multipath, single := mean("SWMR"), mean("AOMDV"), mean("AODV")
		return holds(own, multipath, single), fmt.Sprintf("SWMR %s, AOMDV %s, AODV %s", figure(own), figure(multipath), figure(single))
	}}
}
