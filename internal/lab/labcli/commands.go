//go:build linux

package labcli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/usage"
)

func commands(name *string) []*cobra.Command {
	return []*cobra.Command{
		upCommand(name), downCommand(name), statusCommand(name), execCommand(name), cutCommand(name), mendCommand(name),
	}
}

func downCommand(name *string) *cobra.Command {
	return &cobra.Command{
		Use:   "down",
		Short: "End a lab, and all that runs in it",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			lab, err := control.Open(*name)
			if errors.Is(err, control.ErrNotRunning) {
				fmt.Fprintf(command.ErrOrStderr(), "lab %q is not running\n", *name)
				return sweep(*name)
			}
			if err != nil {
				return err
			}
			return lab.Down(command.Context())
		},
	}
}

func openStatus(command *cobra.Command, name string) (*control.Client, *control.Status, error) {
	lab, err := control.Open(name)
	if err != nil {
		return nil, nil, err
	}
	status, err := lab.Status(command.Context())
	return lab, status, err
}

func statusCommand(name *string) *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use:   "status",
		Short: "Show a lab's nodes and links",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, status, err := openStatus(command, *name)
			if others := control.Running(); errors.Is(err, control.ErrNotRunning) && len(others) > 0 {
				return fmt.Errorf("%w, or choose with --lab from: %s", err, strings.Join(others, ", "))
			}
			if err != nil {
				return err
			}
			return printStatus(command.OutOrStdout(), status, asJSON)
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON, for scripts")
	return command
}

func printStatus(w io.Writer, status *control.Status, asJSON bool) error {
	nodes := cli.Table{Columns: []string{"node", "label", "id", "ipv4", "ipv6", "daemon"}}
	for _, node := range status.Nodes {
		daemon := fmt.Sprintf("pid %d", node.Daemon)
		if node.Host {
			daemon = "none: a host"
		} else if node.Daemon == 0 {
			daemon = "ended: see " + node.Log
		}
		nodes.Add(node.Name, node.Label, node.ID, addressCell(node.IPv4), addressCell(node.IPv6), daemon)
	}
	links := cli.Table{Columns: []string{"from", "interface", "to", "interface", "state"}}
	for _, link := range status.Links {
		state := "up"
		if link.Cut != control.Intact {
			state = fmt.Sprintf("cut (%s)", link.Cut)
		}
		links.Add(link.A, link.InterfaceA, link.B, link.InterfaceB, state)
	}
	return cli.Output{JSON: status, Tables: []cli.Table{nodes, links}}.Print(w, asJSON)
}

func addressCell(addr netip.Addr) any {
	if !addr.IsValid() {
		return nil
	}
	return addr
}

// findNode takes a name or a label, as a topology does.
func findNode(status *control.Status, name string) (control.NodeStatus, error) {
	t := topology.Topology{Name: status.Topology}
	for _, node := range status.Nodes {
		t.Nodes = append(t.Nodes, topology.Node{Name: node.Name, Label: node.Label})
	}
	index, err := t.Find(name)
	if err != nil {
		return control.NodeStatus{}, usage.Errorf("%w", err)
	}
	return status.Nodes[index], nil
}

func execCommand(name *string) *cobra.Command {
	command := &cobra.Command{
		Use:   "exec NODE [PROGRAM [ARGUMENT...]]",
		Short: "Run a program, or a shell, within a node",
		Long:  "Run a program, or a shell, within a node. There, weft commands act on that node.",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			_, status, err := openStatus(command, *name)
			if err != nil {
				return err
			}
			node, err := findNode(status, args[0])
			if err != nil {
				return err
			}
			argv := args[1:]
			if len(argv) > 0 && argv[0] == "--" {
				argv = argv[1:]
			}
			if len(argv) == 0 {
				argv = []string{cmp.Or(os.Getenv("SHELL"), "sh")}
			}
			return netlab.Enter(status, node, argv)
		},
	}
	command.Flags().SetInterspersed(false)
	return command
}

func cutCommand(name *string) *cobra.Command {
	var silent bool
	command := &cobra.Command{
		Use:   "cut NODE NODE",
		Short: "Fail the links between two nodes",
		Args:  cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, ends []string) error {
			if silent {
				return changeLink(command, *name, ends, control.Silent)
			}
			return changeLink(command, *name, ends, control.Carrier)
		},
	}
	command.Flags().BoolVar(&silent, "silent", false, "drop every packet but keep the carrier, as a radio always does")
	return command
}

func mendCommand(name *string) *cobra.Command {
	return &cobra.Command{
		Use:   "mend NODE NODE",
		Short: "Undo a cut",
		Args:  cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, ends []string) error {
			return changeLink(command, *name, ends, control.Intact)
		},
	}
}

func changeLink(command *cobra.Command, name string, ends []string, how control.Cut) error {
	lab, status, err := openStatus(command, name)
	if err != nil {
		return err
	}
	for _, end := range ends {
		if _, err := findNode(status, end); err != nil {
			return err
		}
	}
	return lab.Cut(command.Context(), ends[0], ends[1], how)
}
