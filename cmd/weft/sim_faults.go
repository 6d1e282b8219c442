package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/usage"
)

// simFaults holds the flags of weft sim faults.
type simFaults struct {
	simInput
	protocol      string
	seed          uint64
	seeds         int
	loopFree, log bool
}

func newSimFaultsCommand() *cobra.Command {
	var f simFaults
	command := &cobra.Command{
		Use:   "faults [FILE]",
		Short: "Put a protocol through random faults, on random networks or on one given",
		Args:  cobra.MaximumNArgs(1),
		RunE:  f.run,
	}
	f.addFlags(command)
	flags := command.Flags()
	flags.StringVar(&f.protocol, "protocol", "", "the protocol")
	flags.Uint64Var(&f.seed, "seed", 1, "first seed")
	flags.IntVar(&f.seeds, "seeds", 100, "number of seeds")
	flags.BoolVar(&f.loopFree, "loop-free", false, "fail on any momentary loop")
	flags.BoolVar(&f.log, "log", false, "with --seeds 1, print the faults and the log lines to standard error")
	return command
}

func (f *simFaults) run(command *cobra.Command, args []string) error {
	options, err := f.options(command, args)
	if err != nil {
		return err
	}
	failures := faults.RunMany(options, f.seed, f.seeds, simProgress(command))
	if command.Context().Err() != nil {
		return sim.ErrInterrupted
	}
	for _, failure := range failures {
		fmt.Fprintf(command.OutOrStdout(), "seed %d: %v\n  replay: %s\n", failure.Seed, failure.Err, simReplay(command, args, failure.Seed))
	}
	if len(failures) > 0 {
		return fmt.Errorf("%d of %d seeds failed", len(failures), f.seeds)
	}
	_, err = fmt.Fprintf(command.OutOrStdout(), "%d of %[1]d seeds passed\n", f.seeds)
	return err
}

func (f *simFaults) options(command *cobra.Command, args []string) (faults.Options, error) {
	options, sample, err := f.network(command, args)
	if err = cmp.Or(err, checkSimSeeds(f.seeds)); err != nil {
		return options, err
	}
	protocol, err := findSimProtocol(f.protocol)
	if err != nil {
		return options, err
	}
	options.Sim = protocol.Options(options.Sim)
	if _, err := sim.New(sample, options.Sim); err != nil {
		return options, usage.Errorf("%w", err)
	}
	options.Sim.Interrupt = command.Context().Done()
	if f.loopFree {
		options.Invariants = []faults.Check{sim.LoopFree}
	}
	if f.log {
		if f.seeds > 1 {
			return options, usage.Errorf("--log needs --seeds 1")
		}
		options.Sim.Log = command.ErrOrStderr()
	}
	return options, nil
}

// network returns the options that the file and the flags give, and a topology
// to check them on.
func (f *simFaults) network(command *cobra.Command, args []string) (options faults.Options, sample *topology.Topology, err error) {
	if len(args) == 0 {
		if len(f.prefixes)+len(f.set) > 0 || f.prefixFile != "" || f.radioRange != 0 {
			return options, nil, usage.Errorf("--prefix, --prefixes, --range and --set need a FILE")
		}
		if err := f.applyOptions(&options.Sim); err != nil {
			return options, nil, usage.Errorf("%w", err)
		}
		return options, topology.Line(2), nil
	}
	loaded, err := f.load(args[0], nil)
	if err != nil {
		return options, nil, err
	}
	printSimWarnings(command, loaded)
	f.protocol = cmp.Or(f.protocol, loaded.Protocol)
	options.Sim, options.Topology = loaded.Options, func(*rand.Rand) *topology.Topology { return loaded.Topology }
	return options, loaded.Topology, nil
}

var plainShellWord = regexp.MustCompile(`^[\w=:,./%-]+$`)

// simReplay returns the command that runs one seed again, with its log.
func simReplay(command *cobra.Command, args []string, seed uint64) string {
	words := slices.Clone(args)
	command.Flags().Visit(func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			if flag.Name != "seed" && flag.Name != "seeds" && flag.Name != "log" {
				words = append(words, "--"+flag.Name+"="+value)
			}
		}
	})
	for i, word := range words {
		if !plainShellWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return fmt.Sprintf("%s %s --seed=%d --seeds=1 --log", command.CommandPath(), strings.Join(words, " "), seed)
}
