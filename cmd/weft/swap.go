package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/swap"
	"github.com/weftnos/weft/internal/usage"
)

func init() { root.AddCommand(manage.Attach(swapCommand())) }

func swapCommand() *cobra.Command {
	var options swap.Options
	command := &cobra.Command{
		Use:   "swap --to PROTOCOL",
		Short: "Change the routing protocol of a live network, without a loop",
		Long: "Start a protocol on every node, move traffic to it in loop-free order, and retire the old one.\n" +
			"After a failure or Ctrl-C the network returns to the old protocol. If this program dies,\n" +
			"run it again, or the nodes return by themselves when their lease ends.",
		Example: "  weft swap --to ptdn --inventory network.yaml\n  weft swap --to dsdv --lab abilene --dry-run",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := checkSwap(options); err != nil {
				return err
			}
			fleet, err := manage.Fleet()
			if err != nil {
				return err
			}
			defer fleet.Close()
			// The way back takes time, so a second signal ends the program.
			defer context.AfterFunc(command.Context(), func() { signal.Reset(os.Interrupt, syscall.SIGTERM) })()
			options.Progress = printProgress(command.OutOrStdout())
			return swap.Run(command.Context(), swap.OverGNMI(fleet), options)
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.To, "to", "", "the `protocol` to change to")
	flags.BoolVar(&options.DryRun, "dry-run", false, "check the nodes, and change nothing")
	flags.DurationVar(&options.Lease, "lease", swap.DefaultLease, "how long nodes wait for this program before they return by themselves")
	flags.DurationVar(&options.Step, "step", swap.DefaultStep, "the time between the waves of such a return")
	flags.DurationVar(&options.Settle, "settle", swap.DefaultSettle, "how long the new paths must be still before they are used")
	flags.DurationVar(&options.Patience, "patience", swap.DefaultPatience, "how long the new protocol may take to find its paths")
	return command
}

func checkSwap(options swap.Options) error {
	switch {
	case options.To == "":
		return usage.Errorf("say which protocol to change to, with --to")
	case options.Lease < time.Second || options.Lease > time.Hour:
		return usage.Errorf("--lease must be from 1s to 1h")
	case options.Step < 10*time.Millisecond || options.Step > time.Minute:
		return usage.Errorf("--step must be from 10ms to 1m")
	case options.Settle <= 0 || options.Patience <= 0:
		return usage.Errorf("--settle and --patience must be more than 0")
	}
	return nil
}

func printProgress(out io.Writer) func(swap.Progress) {
	began := time.Now()
	return func(progress swap.Progress) {
		if manage.JSON {
			// A reader that has gone must not stop a swap halfway.
			_ = json.NewEncoder(out).Encode(progress)
		} else {
			fmt.Fprintf(out, "%6.1fs  %-6s  %s\n", time.Since(began).Seconds(), progress.Phase, progress.Message)
		}
	}
}
