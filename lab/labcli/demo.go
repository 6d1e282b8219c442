package labcli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/lab/demo"
)

// noLab is why real daemons cannot be run here.
type noLab struct{ error }

func demoCommand() *cobra.Command {
	var protocol string
	var simulate bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Watch a small network converge, fail and recover",
		Long: "Watch a small network converge, fail and recover. It runs real daemons, as root\n" +
			"or in a user namespace, and where neither is possible the simulator.",
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if !simulate {
				err := liveDemo(command, protocol)
				if !errors.As(err, new(noLab)) {
					return err
				}
				fmt.Fprintf(command.OutOrStdout(), "Real routers cannot run here: %v.\nThe simulator tells the story instead.\n", err)
			}
			return demo.Simulated(command.Context(), command.OutOrStdout(), protocol)
		},
	}
	command.Flags().StringVar(&protocol, "protocol", demo.DefaultProtocol, "the routing protocol")
	command.Flags().BoolVar(&simulate, "simulate", false, "use the simulator, even where real daemons could run")
	return command
}
