package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

func (a *App) actionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "action [PLUGIN [ACTION [NAME=VALUE... | JSON]]]",
		Short: "List the protocols' actions, or run one",
		Long: "List the protocols' actions, or run one. Each result is a line of JSON. The action\n" +
			"runs until it is done, Ctrl-C is pressed, or a --timeout that was given ends.",
		Example: "  weft action\n  weft action wpan leave",
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) < 2 {
				return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
					return listActions(ctx, c, args)
				})
			}
			input, err := actionInput(args[2:], command.InOrStdin())
			if err != nil {
				return usage.Errorf("%w", err)
			}
			return a.runAction(command, &actionspb.RunRequest{Plugin: args[0], Name: args[1], Input: input})
		},
	}
}

func listActions(ctx context.Context, c *client.Client, plugin []string) (Output, error) {
	response, err := actionsOf(c).List(ctx, &actionspb.ListRequest{})
	table := Table{Columns: []string{"plugin", "action", "read-only", "description"}}
	for _, action := range response.GetActions() {
		if len(plugin) == 0 || action.Plugin == plugin[0] {
			table.Add(action.Plugin, action.Name, action.ReadOnly, action.Description)
		}
	}
	return table.Output(), err
}

// actionInput makes a JSON object of NAME=VALUE words, or takes one as it is.
func actionInput(words []string, stdin io.Reader) (string, error) {
	if len(words) == 1 && strings.HasPrefix(words[0], "{") {
		_, err := parseValue(words[0], stdin)
		return words[0], err
	}
	object := map[string]any{}
	for _, word := range words {
		name, text, found := strings.Cut(word, "=")
		if !found {
			return "", fmt.Errorf("%q is not NAME=VALUE", word)
		}
		var err error
		if object[name], err = parseValue(text, stdin); err != nil {
			return "", err
		}
	}
	input, err := json.Marshal(object)
	return string(input), err
}

func (a *App) runAction(command *cobra.Command, request *actionspb.RunRequest) error {
	fleet, err := a.Fleet()
	if err != nil {
		return err
	}
	defer fleet.Close()
	ctx := command.Context()
	if command.Flags().Changed("timeout") {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, a.Timeout)
		defer cancel()
	}
	var printing sync.Mutex
	failures := fleet.Each(func(_ int, c *client.Client) error {
		return RunAction(ctx, c, request, func(output json.RawMessage) error {
			printing.Lock()
			defer printing.Unlock()
			var line any = output
			if a.several() {
				line = map[string]any{"node": c.Node.Name, "output": output}
			}
			return json.NewEncoder(command.OutOrStdout()).Encode(line)
		})
	})
	return a.reportFailures(command, fleet, failures)
}

// RunAction runs a protocol's action, and hands over each result that holds something.
func RunAction(ctx context.Context, c *client.Client, request *actionspb.RunRequest, result func(json.RawMessage) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := actionsOf(c).Run(ctx, request)
	for err == nil {
		var response *actionspb.RunResponse
		if response, err = stream.Recv(); response.GetOutput() != "" {
			err = result(json.RawMessage(response.Output))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return c.Explain(err)
}
