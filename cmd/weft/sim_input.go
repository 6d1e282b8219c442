package main

import (
	"fmt"
	"maps"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/report"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/usage"
)

// simInput holds the flags that shape a simulated network.
type simInput struct {
	cost, prefixFile      string
	lossy, radio          bool
	radioRange            float64
	config, prefixes, set []string
}

func (in *simInput) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&in.cost, "cost", "", `"hops" for a cost of 1 on every link, or "file"`)
	flags.BoolVar(&in.lossy, "lossy", false, "apply the file's link qualities, and a radio's collisions")
	flags.BoolVar(&in.radio, "radio", false, "put all nodes on one radio channel, with collisions")
	flags.Float64Var(&in.radioRange, "range", 0, "use a radio that reaches so many `metres`")
	flags.StringArrayVar(&in.config, "config", nil, "configure every node with `PATH=VALUE`")
	flags.StringArrayVar(&in.prefixes, "prefix", nil, "put a network behind a node with `NODE=PREFIX`")
	flags.StringVar(&in.prefixFile, "prefixes", "", "`file` with a node and its prefixes on each line")
	flags.StringArrayVar(&in.set, "set", nil, "set a scenario's parameter with `NAME=VALUE`")
}

// load reads a scenario and applies the flags. Its errors are the user's.
func (in *simInput) load(source string, params scenario.Params) (*scenario.Scenario, error) {
	all := scenario.Params{}
	for _, assignment := range in.set {
		name, value, found := strings.Cut(assignment, "=")
		if !found {
			return nil, usage.Errorf("--set %s: expected NAME=VALUE", assignment)
		}
		all[name] = value
	}
	maps.Copy(all, params)
	loaded, err := scenario.Load(source, all)
	if err == nil {
		err = in.applyOptions(&loaded.Options)
	}
	if err == nil {
		err = in.applyPrefixes(loaded)
	}
	if err != nil {
		return nil, usage.Errorf("%w", err)
	}
	return loaded, nil
}

func (in *simInput) applyOptions(options *sim.Options) (err error) {
	if in.cost != "" {
		if options.UnitCosts, err = scenario.ParseCost(in.cost); err != nil {
			return fmt.Errorf("--cost: %w", err)
		}
	}
	options.Lossy = options.Lossy || in.lossy
	if (in.radio || in.radioRange != 0) && options.Radio == nil {
		options.Radio = &medium.Radio{}
	}
	if options.Radio != nil && (in.radio || in.lossy) {
		options.Radio.Ideal = false
	}
	if in.radioRange > 0 {
		options.Radio.Range = in.radioRange
	} else if in.radioRange != 0 {
		return fmt.Errorf("--range: %g is not a distance", in.radioRange)
	}
	config, err := parseSimConfig(in.config)
	options.Config = append(options.Config, config...)
	return err
}

func (in *simInput) applyPrefixes(loaded *scenario.Scenario) error {
	for _, assignment := range in.prefixes {
		node, prefix, found := strings.Cut(assignment, "=")
		if !found {
			return fmt.Errorf("--prefix %s: expected NODE=PREFIX", assignment)
		}
		if err := loaded.AddPrefix(node, prefix); err != nil {
			return fmt.Errorf("--prefix: %w", err)
		}
	}
	if in.prefixFile == "" {
		return nil
	}
	return loaded.LoadPrefixes(in.prefixFile)
}

func parseSimConfig(assignments []string) (sim.Config, error) {
	var config sim.Config
	for _, assignment := range assignments {
		setting, err := scenario.ParseSetting(assignment)
		if err != nil {
			return nil, usage.Errorf("%w", err)
		}
		config = append(config, setting)
	}
	return config, nil
}

func findSimProtocol(name string) (catalog.Protocol, error) {
	if name == "" {
		return catalog.Protocol{}, usage.Errorf("give --protocol: one of %s", strings.Join(catalog.Names(), ", "))
	}
	protocol, err := catalog.Find(name)
	if err != nil {
		return protocol, usage.Errorf("%w", err)
	}
	return protocol, nil
}

func printSimWarnings(command *cobra.Command, loaded *scenario.Scenario) {
	for _, warning := range loaded.Topology.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), "weft: warning:", warning)
	}
}

// simProgress draws a bar if standard error is a terminal.
func simProgress(command *cobra.Command) func(done, total int) {
	if file, ok := command.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return report.Progress(file)
	}
	return func(int, int) {}
}

// maxSimSeeds keeps a slip of the finger from exhausting memory.
const maxSimSeeds = 1_000_000

func checkSimSeeds(seeds int) error {
	if seeds < 1 || seeds > maxSimSeeds {
		return usage.Errorf("--seeds must be from 1 to %d", maxSimSeeds)
	}
	return nil
}
