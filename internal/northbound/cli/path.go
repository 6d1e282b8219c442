package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

// pathAction is the action by which a protocol that knows the whole topology
// gives the paths between any two nodes.
const pathAction = "path"

// PlanePath is the way from one node to another in one plane.
type PlanePath struct {
	Plane string   `json:"plane"`
	Path  []uint64 `json:"path"`
	// Fault says why the path stops short, if it does.
	Fault string `json:"fault,omitempty"`
}

// PathCommand returns 'weft path'.
func (a *App) PathCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "path FROM TO",
		Short: "Print each plane's path between two nodes",
		Long: "Print each plane's path between two nodes, given by id or by their name in an inventory.\n" +
			"With several daemons, it follows the installed next hops from one to the next. With one,\n" +
			"it asks the protocol, which can answer if it knows the whole topology.",
		Example: "  weft path 1 5\n  weft path --lab demo Seattle Atlanta",
		Args:    cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			fleet, err := a.Fleet()
			if err != nil {
				return err
			}
			defer fleet.Close()
			ctx, cancel := context.WithTimeout(command.Context(), a.Timeout)
			defer cancel()
			routers, err := identifyRouters(ctx, fleet)
			if err != nil {
				return err
			}
			paths, err := routers.paths(ctx, args[0], args[1])
			if err != nil {
				return err
			}
			if err := routers.describe(paths).Print(command.OutOrStdout(), a.JSON); err != nil {
				return err
			}
			if i := slices.IndexFunc(paths, func(p PlanePath) bool { return p.Fault != "" }); i >= 0 {
				return fmt.Errorf("the %s path is incomplete: %s", paths[i].Plane, paths[i].Fault)
			}
			return nil
		},
	}
}

func (r pathRouters) paths(ctx context.Context, fromName, toName string) ([]PlanePath, error) {
	from, err := r.find(fromName)
	if err != nil {
		return nil, err
	}
	to, err := r.find(toName)
	if err != nil {
		return nil, err
	}
	if len(r.fleet) == 1 {
		if paths, err := askForPaths(ctx, r.fleet[0], from, to); paths != nil || err != nil {
			return paths, err
		}
	}
	return r.follow(ctx, from, to)
}

// find takes a name or label from the inventory before it takes an id.
func (r pathRouters) find(name string) (uint64, error) {
	var inventory client.Inventory
	for _, c := range r.fleet {
		inventory.Nodes = append(inventory.Nodes, c.Node)
	}
	node, findErr := inventory.Find(name)
	if findErr == nil {
		i := slices.Index(inventory.Nodes, node)
		return r.ids[i], r.failures[i]
	}
	id, err := strconv.ParseUint(name, 10, 32)
	if err != nil {
		return 0, usage.Errorf("%q is not a node id, and %w", name, findErr)
	}
	return id, nil
}

// askForPaths returns nothing if the active protocol has no such action.
func askForPaths(ctx context.Context, c *client.Client, from, to uint64) (paths []PlanePath, err error) {
	const protocolPath = "/routing/state/protocol"
	state, err := c.Read(ctx, protocolPath)
	if err != nil {
		return nil, err
	}
	request := &actionspb.RunRequest{
		Plugin: state.Text(protocolPath),
		Name:   pathAction,
		Input:  fmt.Sprintf(`{"from":%d,"to":%d}`, from, to),
	}
	list, err := actionspb.NewActionsClient(c.Conn).List(ctx, &actionspb.ListRequest{})
	if err != nil {
		return nil, c.Explain(err)
	}
	for _, action := range list.GetActions() {
		if action.Plugin == request.Plugin && action.Name == request.Name {
			err = RunAction(ctx, c, request, func(output json.RawMessage) error { return json.Unmarshal(output, &paths) })
		}
	}
	return paths, err
}

func (r pathRouters) describe(paths []PlanePath) Output {
	table := Table{Columns: []string{"plane", "hops", "path"}}
	for _, path := range paths {
		names := make([]string, len(path.Path))
		for i, id := range path.Path {
			names[i] = r.name(id)
		}
		var hops any = int64(len(names) - 1)
		if path.Fault != "" {
			hops, names = nil, append(names, "? ("+path.Fault+")")
		}
		table.Add(path.Plane, hops, strings.Join(names, " > "))
	}
	return Output{JSON: paths, Tables: []Table{table}}
}

func (r pathRouters) name(id uint64) string {
	name := strconv.FormatUint(id, 10)
	i := r.index(id)
	if i < 0 {
		return name
	}
	switch node := r.fleet[i].Node; {
	case node.Name == node.Target:
		return name
	case node.Label == "" || node.Label == node.Name:
		return node.Name
	default:
		return fmt.Sprintf("%s (%s)", node.Name, node.Label)
	}
}
