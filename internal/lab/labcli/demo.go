package labcli

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/weftnos/weft/internal/lab/demo"
	"github.com/weftnos/weft/internal/usage"
)

// firstProtocol has a backup in the kernel for every link of a ring.
const firstProtocol = "ptdn"

// noLab is why real daemons cannot be run here.
type noLab struct{ error }

func demoCommand() *cobra.Command {
	var options demo.Options
	var simulate bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Watch a small network converge, lose a link and swap its protocol",
		Long: "Watch a small network converge, lose a link and swap its protocol. It runs real daemons,\n" +
			"as root or in a user namespace, and where neither is possible the simulator.",
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if !command.Flags().Changed("swap-to") && options.Protocol == options.SwapTo {
				options.SwapTo = firstProtocol
			}
			if options.Protocol == options.SwapTo {
				return usage.Errorf("--swap-to must differ from --protocol")
			}
			if !command.Flags().Changed("pause") && !term.IsTerminal(int(os.Stdout.Fd())) {
				options.Pause = 0
			}
			if !simulate {
				err := liveDemo(command, options)
				if !errors.As(err, new(noLab)) {
					return err
				}
				fmt.Fprintf(command.OutOrStdout(), "Real routers cannot run here: %v.\nThe simulator tells the story instead.\n", err)
			}
			return demo.Simulated(command.Context(), command.OutOrStdout(), options)
		},
	}
	command.Flags().StringVar(&options.Protocol, "protocol", firstProtocol, "the routing protocol to start with")
	command.Flags().StringVar(&options.SwapTo, "swap-to", "dsdv", "the protocol to swap to")
	command.Flags().DurationVar(&options.Pause, "pause", 5*time.Second, "time to read each step; none unless the output is a terminal")
	command.Flags().BoolVar(&simulate, "simulate", false, "use the simulator, even where real daemons could run")
	return command
}
