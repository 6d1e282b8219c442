// Command weft manages Weft routers, simulates networks and runs labs.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/internal/version"
)

// root is the command to which each file of this package adds its own.
var root = &cobra.Command{
	Use:           "weft",
	Short:         "Manage, simulate and try out Weft routers",
	Version:       version.Version,
	SilenceUsage:  true,
	SilenceErrors: true,
}

func main() {
	root.AddCommand(usage.ManCommand(1))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := usage.Execute(ctx, root)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "weft:", err)
	}
	os.Exit(usage.ExitStatus(err))
}
