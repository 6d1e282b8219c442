package cli

import (
	"context"
	"encoding/json"
	"regexp"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

func (a *App) getCommand() *cobra.Command {
	var kind string
	command := &cobra.Command{
		Use:   "get PATH...",
		Short: "Print the JSON value at a path",
		Long: "Print the JSON value at a path. Several paths, or one with wildcards, give an\n" +
			"object that holds each value under its path.",
		Example:           "  weft get /routing/state/protocol\n  weft get '/interfaces/interface[name=*]/state/oper-status'\n  weft get / --type config",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completePath,
		RunE: func(command *cobra.Command, paths []string) error {
			dataType, known := gnmi.GetRequest_DataType_value[strings.ToUpper(kind)]
			if !known {
				return usage.Errorf("--type is all, config, state or operational, not %q", kind)
			}
			if err := checkPaths(paths...); err != nil {
				return err
			}
			a.JSON = true
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				values, err := c.Get(ctx, gnmi.GetRequest_DataType(dataType), paths...)
				return Output{JSON: gather(paths, values)}, err
			})
		},
	}
	command.Flags().StringVar(&kind, "type", "all", "all, config, state or operational")
	return command
}

func checkPaths(paths ...string) error {
	for _, path := range paths {
		if _, err := client.ParsePath(path); err != nil {
			return usage.Errorf("%w", err)
		}
	}
	return nil
}

var wildcard = regexp.MustCompile(`(^|/)(\*|\.\.\.)(/|$)|=\*\]`)

// gather gives the bare value only where the path names exactly one place.
func gather(paths []string, values []client.Change) any {
	if len(paths) == 1 && len(values) == 1 && !wildcard.MatchString(paths[0]) {
		asked, _ := client.ParsePath(paths[0])
		if countKeys(asked.GetElem()) == countKeys(values[0].Path) {
			return values[0].Value
		}
	}
	byPath := map[string]json.RawMessage{}
	for _, value := range values {
		byPath[client.FormatPath(value.Path)], _ = value.Value.(json.RawMessage)
	}
	return byPath
}

func countKeys(path []*gnmi.PathElem) int {
	count := 0
	for _, elem := range path {
		count += len(elem.Key)
	}
	return count
}
