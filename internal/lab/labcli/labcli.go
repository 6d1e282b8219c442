// Package labcli holds the commands under 'weft lab'.
package labcli

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/control"
)

// Command returns 'weft lab'.
func Command() *cobra.Command {
	command := &cobra.Command{
		Use:   "lab",
		Short: "Run real routers in network namespaces",
		Long:  "Run real routers in network namespaces, on Linux: as root, or in a user namespace.",
		Example: "  weft lab up ring:5\n  weft show routes --lab default --node 1\n" +
			"  weft lab exec 1 ping 10.255.0.3\n  weft lab cut 1 2\n  weft lab down",
	}
	name := command.PersistentFlags().String("lab", cmp.Or(os.Getenv("WEFT_LAB"), control.DefaultName),
		"the lab's `name`, so that several can run side by side")
	// It fails only for a flag that is unknown, or was given a function before.
	_ = command.RegisterFlagCompletionFunc("lab", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return control.Running(), cobra.ShellCompDirectiveNoFileComp
	})
	command.AddCommand(append(commands(name), demoCommand())...)
	return command
}
