package main

import (
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/compare"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/usage"
)

// simCompare holds the flags of weft sim compare.
type simCompare struct {
	simInput
	protocols, variants []string
	seed                uint64
	seeds               int
	sweep, csv, charts  string
}

func newSimCompareCommand() *cobra.Command {
	var c simCompare
	command := &cobra.Command{
		Use:   "compare FILE",
		Short: "Run several protocols and seeds, and compare them",
		Example: `  weft sim compare Abilene.graphml
  weft sim compare mobile.scenario --sweep speed=0,10,20 --csv runs.csv --charts charts
  weft sim compare mobile.scenario --protocol dsdv --variant 'eager=dsdv /dsdv/config/advertisement-interval=1000'`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return c.run(command, args[0]) },
	}
	c.addFlags(command)
	flags := command.Flags()
	flags.StringSliceVar(&c.protocols, "protocol", nil, "protocols to compare (default all)")
	flags.StringArrayVar(&c.variants, "variant", nil, "also compare `'NAME=PROTOCOL PATH=VALUE...'`")
	flags.Uint64Var(&c.seed, "seed", 1, "first seed")
	flags.IntVar(&c.seeds, "seeds", 5, "number of seeds")
	flags.StringVar(&c.sweep, "sweep", "", "run a scenario's parameter through `NAME=VALUE,VALUE...`")
	flags.StringVar(&c.csv, "csv", "", "write a row for each run to this `file`")
	flags.StringVar(&c.charts, "charts", "", "write an SVG chart for each measure to this `directory`")
	return command
}

func (c *simCompare) run(command *cobra.Command, source string) error {
	experiment, err := c.experiment(command, source)
	if err != nil {
		return err
	}
	table, err := experiment.Run(command.Context())
	if err != nil {
		return err
	}
	err = table.WriteText(command.OutOrStdout())
	if c.csv != "" {
		err = errors.Join(err, writeSimCSV(c.csv, table))
	}
	if c.charts != "" {
		err = errors.Join(err, table.WriteCharts(c.charts))
	}
	return err
}

func (c *simCompare) experiment(command *cobra.Command, source string) (compare.Experiment, error) {
	experiment := compare.Experiment{
		Load:      func(params scenario.Params) (*scenario.Scenario, error) { return c.load(source, params) },
		FirstSeed: c.seed, Seeds: c.seeds, Progress: simProgress(command),
	}
	if c.sweep != "" {
		name, values, found := strings.Cut(c.sweep, "=")
		if !found || name == "" || values == "" {
			return experiment, usage.Errorf("--sweep %s: expected NAME=VALUE,VALUE,VALUE", c.sweep)
		}
		experiment.Parameter, experiment.Values = name, strings.Split(values, ",")
	}
	loaded, err := c.load(source, nil)
	if err != nil {
		return experiment, err
	}
	printSimWarnings(command, loaded)
	if experiment.Variants, err = c.contestants(); err != nil {
		return experiment, err
	}
	for _, variant := range experiment.Variants {
		if _, err := sim.New(loaded.Topology, variant.Options(loaded.Options)); err != nil {
			return experiment, usage.Errorf("%s: %w", variant.Name, err)
		}
	}
	return experiment, checkSimSeeds(c.seeds)
}

func (c *simCompare) contestants() ([]compare.Variant, error) {
	specs := slices.Concat(c.protocols, c.variants)
	if len(specs) == 0 {
		specs = catalog.Names()
	}
	var variants []compare.Variant
	for _, spec := range specs {
		variant, err := parseSimVariant(spec)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(variants, func(other compare.Variant) bool { return other.Name == variant.Name }) {
			return nil, usage.Errorf("%s is given twice", variant.Name)
		}
		variants = append(variants, variant)
	}
	return variants, nil
}

// parseSimVariant reads "[NAME=]PROTOCOL [PATH=VALUE...]".
func parseSimVariant(spec string) (compare.Variant, error) {
	head, settings, _ := strings.Cut(strings.TrimSpace(spec), " ")
	name, protocolName, named := strings.Cut(head, "=")
	if !named {
		protocolName = name
	}
	protocol, err := findSimProtocol(protocolName)
	if err != nil {
		return compare.Variant{}, err
	}
	config, err := parseSimConfig(strings.Fields(settings))
	return compare.Variant{Name: name, Options: func(options sim.Options) sim.Options {
		options.Config = slices.Concat(options.Config, config)
		return protocol.Options(options)
	}}, err
}

func writeSimCSV(path string, table *compare.Table) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(table.WriteCSV(file), file.Close())
}
