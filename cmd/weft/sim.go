package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/pcap"
	"github.com/weftnos/weft/internal/lab/sim/report"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/lab/whatif"
	"github.com/weftnos/weft/internal/usage"
)

func init() { root.AddCommand(newSimCommand()) }

// simRun holds the flags of weft sim.
type simRun struct {
	simInput
	protocol, pcap           string
	seed                     uint64
	json, paths, whatIf, log bool
}

func newSimCommand() *cobra.Command {
	var run simRun
	command := &cobra.Command{
		Use:   "sim FILE",
		Short: "Run a protocol on a topology, a trace or a scenario in virtual time",
		Example: `  weft sim Abilene.graphml --protocol dsdv
  weft sim ring:8 --protocol dsdv --paths
  weft sim repair.scenario --pcap repair.pcap`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error { return run.run(command, args[0]) },
	}
	run.addFlags(command)
	flags := command.Flags()
	flags.StringVar(&run.protocol, "protocol", "", "one of "+strings.Join(catalog.Names(), ", "))
	flags.Uint64Var(&run.seed, "seed", 1, "seed of all randomness")
	flags.BoolVar(&run.json, "json", false, "print the results as one JSON object")
	flags.BoolVar(&run.paths, "paths", false, "print a JSON line for each pair and plane")
	flags.BoolVar(&run.whatIf, "what-if", false, "report what each single link or node failure would do")
	flags.StringVar(&run.pcap, "pcap", "", "write a capture to this `file`")
	flags.BoolVar(&run.log, "log", false, "print events and the protocols' log lines to standard error")
	command.MarkFlagsMutuallyExclusive("json", "paths")
	command.MarkFlagsMutuallyExclusive("what-if", "paths")
	command.AddCommand(newSimCompareCommand(), newSimFaultsCommand())
	return command
}

func (r *simRun) run(command *cobra.Command, source string) error {
	loaded, err := r.prepare(command, source)
	if err != nil {
		return err
	}
	network, err := sim.New(loaded.Topology, loaded.Options)
	if err != nil {
		return usage.Errorf("%s: %w", source, err)
	}
	endCapture, err := r.capture(network)
	if err != nil {
		return err
	}
	result, err := loaded.Play(network)
	if !errors.Is(network.Err(), sim.ErrInterrupted) {
		err = cmp.Or(err, r.print(command.OutOrStdout(), network, result))
	}
	return errors.Join(err, endCapture())
}

func (r *simRun) prepare(command *cobra.Command, source string) (*scenario.Scenario, error) {
	params := scenario.Params{}
	if command.Flags().Changed("seed") {
		params["seed"] = strconv.FormatUint(r.seed, 10)
	}
	loaded, err := r.load(source, params)
	if err != nil {
		return nil, err
	}
	printSimWarnings(command, loaded)
	protocol, err := findSimProtocol(cmp.Or(r.protocol, loaded.Protocol))
	if err != nil {
		return nil, err
	}
	loaded.Options = protocol.Options(loaded.Options)
	loaded.Options.Interrupt = command.Context().Done()
	if r.log {
		loaded.Options.Log = command.ErrOrStderr()
	}
	return loaded, nil
}

func (r *simRun) capture(network *sim.Network) (end func() error, err error) {
	if r.pcap == "" {
		return func() error { return nil }, nil
	}
	file, err := os.Create(r.pcap)
	if err != nil {
		return nil, usage.Errorf("--pcap: %w", err)
	}
	writer := pcap.Capture(network, file)
	return func() error { return errors.Join(writer.Flush(), file.Close()) }, nil
}

func (r *simRun) print(out io.Writer, network *sim.Network, result sim.Result) error {
	switch {
	case r.paths:
		return report.Paths(out, network)
	case r.whatIf && r.json:
		return json.NewEncoder(out).Encode(struct {
			sim.Result
			WhatIf whatif.Report `json:"what_if"`
		}{result, whatif.Analyze(network)})
	case r.whatIf:
		return whatif.Analyze(network).Write(out)
	case r.json:
		return json.NewEncoder(out).Encode(result)
	default:
		return report.Text(out, result)
	}
}
