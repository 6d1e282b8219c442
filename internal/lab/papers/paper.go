package main

import (
	"slices"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/compare"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/plugins/sdk"
)

// paper is an experiment, and what its authors found.
type paper struct {
	// name is that of the scenario file, of the charts' directory, and of the
	// part of the page that is rewritten.
	name string
	// experiment needs no Load, FirstSeed or Progress.
	experiment compare.Experiment
	// derive, if set, adds the parameters that follow from the one swept.
	derive func(scenario.Params)
	// axis names the parameter, with its unit.
	axis    string
	metrics []compare.Metric
	claims  []claim
}

// claim is a finding of a paper. judge gives the figures that decide it.
type claim struct {
	text  string
	judge func(*compare.Table) (reproduced bool, figures string)
}

func variant(name string, plugin sdk.Plugin, config sim.Config) compare.Variant {
	return compare.Variant{Name: name, Options: func(options sim.Options) sim.Options {
		options.Plugin, options.Config = plugin, slices.Concat(options.Config, config)
		return options
	}}
}

// standard returns one of [compare.Metrics].
func standard(name string) compare.Metric {
	all := compare.Metrics()
	return all[slices.IndexFunc(all, func(metric compare.Metric) bool { return metric.Name == name })]
}

// cell returns the runs of a variant at a value of the parameter.
func cell(table *compare.Table, variant, value string) compare.Cell {
	return table.Cells[slices.IndexFunc(table.Cells, func(c compare.Cell) bool { return c.Variant == variant && c.Value == value })]
}

// figure prints a mean without its interval.
func figure(mean float64) string { return compare.Estimate{Mean: mean, Runs: 1}.String() }
