package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

// View is a special form of 'weft show'. Anything else is shown generically.
type View struct {
	// Name is the words after "show", such as "routes" or "bgp summary".
	Name, Short string
	// Argument names the one optional word that may follow, if any.
	Argument string
	// Show reads what it needs. argument is empty if none was given.
	Show func(ctx context.Context, c *client.Client, argument string) (Output, error)
}

var views []View

// AddView adds a view. Call it from an init function of this package.
func AddView(view View) {
	views = append(views, view)
	slices.SortFunc(views, func(a, b View) int { return strings.Compare(a.Name, b.Name) })
}

// TableView is the Show of a view that makes one table of the data at a path.
func TableView(path string, table func(at *client.Tree) Table) func(context.Context, *client.Client, string) (Output, error) {
	return func(ctx context.Context, c *client.Client, _ string) (Output, error) {
		tree, err := c.Read(ctx, path)
		return table(tree.At(path)).Output(), err
	}
}

// Value returns the leaf at a path below a tree, or nil: a table's cell.
func Value(tree *client.Tree, path string) any {
	if leaf := tree.At(path); leaf != nil {
		return leaf.Value
	}
	return nil
}

// Show runs 'weft show' with some words on one daemon.
func Show(ctx context.Context, c *client.Client, words ...string) (Output, error) {
	// Backwards, "bgp routes" comes before "bgp".
	for _, view := range slices.Backward(views) {
		name := strings.Fields(view.Name)
		if len(words) < len(name) || !slices.Equal(words[:len(name)], name) {
			continue
		}
		switch rest := words[len(name):]; {
		case len(rest) == 0:
			return view.Show(ctx, c, "")
		case len(rest) == 1 && view.Argument != "":
			return view.Show(ctx, c, rest[0])
		case view.Argument != "":
			return Output{}, usage.Errorf("'show %s' takes one %s at most", view.Name, view.Argument)
		}
	}
	return showSubtree(ctx, c, words)
}

func (a *App) showCommand() *cobra.Command {
	long := "Show a daemon's state as tables.\n\n"
	for _, view := range views {
		name := view.Name
		if view.Argument != "" {
			name += " [" + view.Argument + "]"
		}
		long += fmt.Sprintf("  %-28s%s\n", name, view.Short)
	}
	long += fmt.Sprintf("  %-28s%s", "PLUGIN [PART]", "Any plugin's state, or any other part of the tree")
	return &cobra.Command{
		Use:               "show WHAT...",
		Short:             "Show routes, neighbours, interfaces, plugins or a protocol's state",
		Long:              long,
		Example:           "  weft show routes\n  weft show ptdn database --json\n  weft show neighbors --lab default",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completeShow,
		RunE: func(command *cobra.Command, words []string) error {
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				return Show(ctx, c, words...)
			})
		},
	}
}
