// Command weftd is the Weft routing daemon.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/internal/version"
)

func main() {
	var f flags
	root := &cobra.Command{
		Use:   "weftd",
		Short: "The Weft routing daemon",
		Long: `weftd runs a routing protocol as a plugin, keeps the kernel's routes, and serves gNMI.

SIGTERM stops it and leaves the kernel forwarding, for a restart or an upgrade.
SIGINT says goodbye to neighbours and removes all that it set up.
SIGHUP loads the --config file again.`,
		Example:       "  weftd --node-id 7 --protocol dsdv --interface 'eth*' --prefix 192.0.2.0/24",
		Version:       version.Version,
		Args:          cobra.NoArgs,
		SilenceUsage:  true,
		SilenceErrors: true,
		RunE:          func(*cobra.Command, []string) error { return run(&f) },
	}
	f.register(root.Flags())
	root.AddCommand(usage.ManCommand(8))
	err := usage.Execute(context.Background(), root)
	if err != nil {
		fmt.Fprintln(os.Stderr, "weftd:", err)
	}
	os.Exit(usage.ExitStatus(err))
}
