package usage

import (
	"context"

	"github.com/spf13/cobra"
)

// Execute runs a command tree. An error from before a command's body, such as
// an unknown flag or a missing argument, is marked as wrong usage.
func Execute(ctx context.Context, root *cobra.Command) error {
	started := false
	noteStart(root, &started)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		return Errorf("%w (see '%s --help')", err, command.CommandPath())
	}
	return err
}

func noteStart(command *cobra.Command, started *bool) {
	if run := command.RunE; run != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return run(c, args)
		}
	} else if command.HasParent() && command.Run == nil {
		// Cobra would answer a mistyped subcommand with help and success.
		command.Args = cobra.NoArgs
		command.RunE = func(c *cobra.Command, _ []string) error { return c.Help() }
	}
	for _, child := range command.Commands() {
		noteStart(child, started)
	}
}
