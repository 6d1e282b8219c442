// Package cli holds the weft commands that manage running daemons.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

const defaultTimeout = 30 * time.Second

// App holds the flags that choose daemons and the form of output. A command
// gets them with [App.Attach].
type App struct {
	// LabInventory returns the inventory file of a running lab.
	LabInventory func(name string) (string, error)
	// BuiltIn returns the YANG modules that this program knows, by name.
	BuiltIn func() map[string]string
	// Installed knows the plugins on this machine.
	Installed Installed
	// JSON asks for output for scripts.
	JSON bool
	// Timeout bounds a request to one daemon.
	Timeout time.Duration

	targets, only  []string
	inventory, lab string
	credentials    client.Credentials
}

// Install adds the management commands to the root command.
func (a *App) Install(root *cobra.Command) {
	for _, command := range []*cobra.Command{
		a.getCommand(), a.setCommand(), a.deleteCommand(), a.showCommand(), a.watchCommand(),
		a.applyCommand(), a.confirmCommand(), a.diffCommand(), a.historyCommand(), a.rollbackCommand(),
		a.actionCommand(), a.yangCommand(),
	} {
		root.AddCommand(a.Attach(command))
	}
	root.AddCommand(a.checkCommand(), certCommand(), passwordCommand())
	// Cobra takes the word after an unknown flag for its value, so the root
	// must know the switches that may stand before a command's name.
	for _, name := range []string{"json", "plaintext"} {
		root.Flags().Bool(name, false, "")
		root.Flags().Lookup(name).Hidden = true
	}
}

// Attach gives a command, and those below it, the shared flags.
func (a *App) Attach(command *cobra.Command) *cobra.Command {
	flags, c := command.PersistentFlags(), &a.credentials
	flags.StringArrayVar(&a.targets, "target", nil,
		"a daemon's `address`, unix:///path or host:port; may repeat (default $WEFT_TARGET, or "+client.DefaultTarget+")")
	flags.StringVar(&a.inventory, "inventory", "", "act on every node of an inventory `file`")
	flags.StringVar(&a.lab, "lab", "", "act on every router of the running lab with this `name`")
	flags.StringSliceVar(&a.only, "node", nil, "only the nodes of the inventory or lab with these `names`")
	flags.BoolVar(&a.JSON, "json", false, "print JSON, for scripts")
	flags.DurationVar(&a.Timeout, "timeout", defaultTimeout, "how long to wait for each daemon")
	flags.StringVar(&c.CA, "ca", "", "PEM `file` of the authority that signed the daemon's certificate")
	flags.StringVar(&c.Certificate, "cert", "", "PEM `file` of the client certificate")
	flags.StringVar(&c.Key, "key", "", "PEM `file` of the client certificate's key")
	flags.StringVar(&c.ServerName, "server-name", "", "the `name` expected in the daemon's certificate")
	flags.BoolVar(&c.Plaintext, "plaintext", false, "use TCP without TLS")
	flags.StringVar(&c.Username, "username", "", "log in with this `name`")
	flags.StringVar(&c.PasswordFile, "password-file", "", "`file` whose first line is the password (default $WEFT_PASSWORD)")
	// It fails only for a flag that is unknown, or was given a function before.
	_ = command.RegisterFlagCompletionFunc("node", a.completeNode)
	return command
}

// Lab returns the name given with --lab, or "".
func (a *App) Lab() string { return a.lab }

// Nodes returns the daemons that the flags choose.
func (a *App) Nodes() ([]client.Node, error) {
	nodes, err := a.choose()
	if err != nil {
		return nil, usage.Errorf("%w", err)
	}
	given := a.credentials
	given.Password = os.Getenv("WEFT_PASSWORD")
	for i := range nodes {
		nodes[i].Credentials = given.Or(nodes[i].Credentials)
	}
	return nodes, nil
}

func (a *App) choose() ([]client.Node, error) {
	inventory, err := a.loadInventory()
	if err != nil || len(a.only) == 0 {
		return inventory.Nodes, err
	}
	var nodes []client.Node
	for _, name := range a.only {
		node, err := inventory.Find(name)
		if err != nil {
			return nil, fmt.Errorf("--node: %w", err)
		}
		if !slices.Contains(nodes, node) {
			nodes = append(nodes, node)
		}
	}
	return nodes, nil
}

func (a *App) loadInventory() (client.Inventory, error) {
	var inventory client.Inventory
	file := a.inventory
	switch {
	case a.lab != "" && a.inventory != "", len(a.targets) > 0 && a.lab+a.inventory != "":
		return inventory, errors.New("give only one of --target, --inventory and --lab")
	case a.lab != "":
		var err error
		if file, err = a.LabInventory(a.lab); err != nil {
			return inventory, err
		}
	case a.inventory == "" && len(a.only) > 0:
		return inventory, errors.New("--node needs --inventory or --lab")
	case a.inventory == "":
		targets := a.targets
		if len(targets) == 0 {
			targets = []string{cmp.Or(os.Getenv("WEFT_TARGET"), client.DefaultTarget)}
		}
		for _, target := range targets {
			inventory.Nodes = append(inventory.Nodes, client.Node{Name: target, Target: target})
		}
		return inventory, nil
	}
	loaded, err := client.LoadInventory(file)
	if err != nil {
		return inventory, err
	}
	return *loaded, nil
}

// Fleet returns a connection to each chosen daemon, which the caller closes.
func (a *App) Fleet() (client.Fleet, error) {
	nodes, err := a.Nodes()
	if err != nil {
		return nil, err
	}
	fleet, err := client.DialAll(nodes)
	if err != nil {
		return nil, usage.Errorf("%w", err)
	}
	return fleet, nil
}

// several reports whether output says which node it is about. That follows
// from the flags alone, so a script sees one form whatever an inventory holds.
func (a *App) several() bool {
	return len(a.targets) > 1 || a.lab+a.inventory != "" && len(a.only) != 1
}

// Each runs fn on every chosen daemon at once, and prints the outputs in order.
// A daemon that fails does not hide what the others said.
func (a *App) Each(command *cobra.Command, fn func(context.Context, *client.Client) (Output, error)) error {
	fleet, err := a.Fleet()
	if err != nil {
		return err
	}
	defer fleet.Close()
	outputs := make([]Output, len(fleet))
	failures := fleet.Each(func(i int, c *client.Client) (err error) {
		ctx, cancel := context.WithTimeout(command.Context(), a.Timeout)
		defer cancel()
		outputs[i], err = fn(ctx, c)
		return c.Explain(err)
	})
	var together Output
	for i, c := range fleet {
		switch {
		case failures[i] != nil:
		case a.several():
			together.include(c.Node.Name, outputs[i])
		default:
			together = outputs[i]
		}
	}
	if slices.Contains(failures, nil) {
		err = together.Print(command.OutOrStdout(), a.JSON)
	}
	return cmp.Or(a.reportFailures(command, fleet, failures), err)
}

// reportFailures returns a lone daemon's error. Of several, it prints each.
func (a *App) reportFailures(command *cobra.Command, fleet client.Fleet, failures []error) error {
	if !a.several() {
		return failures[0]
	}
	failed := 0
	for i, err := range failures {
		if err != nil {
			failed++
			fmt.Fprintf(command.ErrOrStderr(), "%s: %v\n", fleet[i].Node.Name, err)
		}
	}
	if failed == 0 {
		return nil
	}
	return fmt.Errorf("failed on %d of %d nodes", failed, len(fleet))
}
