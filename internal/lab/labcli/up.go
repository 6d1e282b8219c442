//go:build linux

package labcli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/usage"
)

// A lab belongs to a process of its own, the holder, which is 'weft lab up'
// run again with holderMark in its environment. It says how the start went on
// the descriptor reportFD.
const (
	holderMark = "WEFT_LAB_HOLDER"
	reportFD   = 3
)

var errInterrupted = errors.New("interrupted: the lab was taken down")

type report struct {
	Error string `json:"error,omitempty"`
	// Unconverged names the pairs that pass no traffic yet.
	Unconverged string        `json:"unconverged,omitempty"`
	Took        time.Duration `json:"took"`
}

type up struct {
	name       *string
	options    netlab.Options
	foreground bool
	wait       time.Duration
}

func upCommand(name *string) *cobra.Command {
	u := &up{name: name}
	command := &cobra.Command{
		Use:   "up TOPOLOGY [-- WEFTD-FLAG...]",
		Short: "Start a lab",
		Long: "Start a lab on a topology: a file, or a shape such as line:3, ring:8, grid:3x3\n" +
			"or line:3,radio. It runs until 'weft lab down'.",
		Example: "  weft lab up grid:3x3\n  weft lab up backbone.graphml --protocol ptdn -- --bfd 50ms",
		Args: func(command *cobra.Command, args []string) error {
			if dash := command.ArgsLenAtDash(); dash != 1 && (dash >= 0 || len(args) != 1) {
				return errors.New("give one topology, and any flags for weftd after --")
			}
			return nil
		},
		RunE: u.run,
	}
	flags := command.Flags()
	flags.StringVar(&u.options.Protocol, "protocol", netlab.DefaultProtocol, "the routing protocol")
	flags.BoolVar(&u.options.Lossy, "lossy", false, "lose packets as the topology says")
	flags.BoolVar(&u.options.Shaped, "shaped", false, "hold links to the topology's rates")
	flags.StringVar(&u.options.Daemon, "weftd", "", "the daemon's `path` (default: beside weft, or on the PATH)")
	flags.BoolVar(&u.foreground, "foreground", false, "stay, and end the lab on Ctrl-C")
	flags.DurationVar(&u.wait, "wait", 30*time.Second, "how long to wait for traffic to pass between all routers; 0 does not check")
	return command
}

func (u *up) run(command *cobra.Command, args []string) error {
	dir, err := control.Dir(*u.name)
	if err != nil {
		return usage.Errorf("%w", err)
	}
	t, err := topology.Load(args[0])
	if err != nil {
		return err
	}
	u.options.Dir, u.options.Flags = dir, args[1:]
	if u.options.Daemon == "" {
		if u.options.Daemon, err = netlab.FindDaemon(); err != nil {
			return err
		}
	}
	if os.Getenv(holderMark) != "" {
		return u.hold(command.Context(), t)
	}
	for _, warning := range t.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
	}
	return u.launch(command)
}

// launch starts the holder, and waits for its report.
func (u *up) launch(command *cobra.Command) error {
	holder, err := netlab.Self(os.Args[1:]...)
	if err != nil {
		return err
	}
	reader, writer, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reader.Close()
	holder.Env = append(holder.Env, holderMark+"=1")
	holder.ExtraFiles = []*os.File{writer}
	holder.SysProcAttr.Setsid = true
	if u.foreground {
		holder.SysProcAttr.Pdeathsig = syscall.SIGTERM
	}
	err = holder.Start()
	writer.Close()
	if err != nil {
		return fmt.Errorf("no namespaces can be made here (%w): %s", err, netlab.Advice)
	}
	disarm := context.AfterFunc(command.Context(), func() { _ = holder.Process.Signal(syscall.SIGTERM) })
	defer disarm()

	var outcome report
	if err := json.NewDecoder(reader).Decode(&outcome); err != nil || outcome.Error != "" {
		ended := holder.Wait()
		if command.Context().Err() != nil {
			return errInterrupted
		}
		return errors.New(cmp.Or(outcome.Error, fmt.Sprintf("the lab's process ended: %v", ended)))
	}
	if err := u.greet(command, outcome); err != nil {
		_ = holder.Process.Signal(syscall.SIGTERM) // It may have ended already.
		return errors.Join(err, holder.Wait())
	}
	if u.foreground {
		return holder.Wait()
	}
	return nil
}

func (u *up) greet(command *cobra.Command, outcome report) error {
	_, status, err := openStatus(command, *u.name)
	if err != nil {
		return err
	}
	w := command.OutOrStdout()
	if err := printStatus(w, status, false); err != nil {
		return err
	}
	fmt.Fprintf(w, "\nLab %q is up.", *u.name)
	if outcome.Unconverged != "" {
		fmt.Fprintln(command.ErrOrStderr(), "warning:", outcome.Unconverged)
	} else if u.wait > 0 {
		fmt.Fprintf(w, " Traffic passed between all routers %.2f s after the start.", outcome.Took.Seconds())
	}
	fmt.Fprintf(w, "\nTry: weft show routes --lab %s --node %q\n", *u.name, status.Nodes[0].Name)
	return nil
}
