package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/spf13/cobra"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/textfile"
	"github.com/weftnos/weft/internal/usage"
)

const maxValueSize = 64 << 20

func (a *App) setCommand() *cobra.Command {
	var replace bool
	var confirm confirmation
	command := &cobra.Command{
		Use:   "set PATH VALUE [PATH VALUE]...",
		Short: "Change configuration, in one transaction",
		Long: "Change configuration, in one transaction. A value is JSON, or else a string.\n" +
			"The value - is read from standard input, which keeps a secret off the command line.",
		Example: "  weft set /routing/config/protocol ptdn\n  weft set /routing/config/prefixes '[\"192.0.2.0/24\"]'",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 || len(args)%2 != 0 {
				return errors.New("each path needs a value")
			}
			return nil
		},
		ValidArgsFunction: a.completePath,
		RunE: func(command *cobra.Command, args []string) error {
			updates, err := parseUpdates(args, command.InOrStdin())
			if err != nil {
				return usage.Errorf("%w", err)
			}
			if replace {
				return a.commit(command, confirm, &gnmi.SetRequest{Replace: updates})
			}
			return a.commit(command, confirm, &gnmi.SetRequest{Update: updates})
		},
	}
	command.Flags().BoolVar(&replace, "replace", false, "drop what the value leaves out, instead of merging")
	confirm.register(command)
	return command
}

func parseUpdates(args []string, stdin io.Reader) ([]*gnmi.Update, error) {
	var updates []*gnmi.Update
	for ; len(args) > 0; args = args[2:] {
		value, err := parseValue(args[1], stdin)
		if err != nil {
			return nil, err
		}
		update, err := client.Update(args[0], value)
		if err != nil {
			return nil, err
		}
		updates = append(updates, update)
	}
	return updates, nil
}

// parseValue reads JSON, or else takes the text for a string.
func parseValue(text string, stdin io.Reader) (any, error) {
	if text == "-" {
		input, err := textfile.ReadFrom("standard input", stdin, maxValueSize)
		if err != nil {
			return nil, err
		}
		text = strings.TrimSuffix(string(input), "\n")
	}
	if json.Valid([]byte(text)) {
		return json.RawMessage(text), nil
	}
	if start := strings.TrimSpace(text); strings.HasPrefix(start, "{") || strings.HasPrefix(start, "[") {
		return nil, errors.New(`a value that opens with { or [ must be valid JSON, with "quotes" around each string`)
	}
	return text, nil
}

func (a *App) deleteCommand() *cobra.Command {
	var confirm confirmation
	command := &cobra.Command{
		Use:               "delete PATH...",
		Short:             "Remove configuration, in one transaction",
		Example:           "  weft delete /routing/config/bfd-interval",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: a.completePath,
		RunE: func(command *cobra.Command, paths []string) error {
			request := &gnmi.SetRequest{}
			for _, text := range paths {
				path, err := client.ParsePath(text)
				if err != nil {
					return usage.Errorf("%w", err)
				}
				request.Delete = append(request.Delete, path)
			}
			return a.commit(command, confirm, request)
		},
	}
	confirm.register(command)
	return command
}

func (a *App) commit(command *cobra.Command, confirm confirmation, request *gnmi.SetRequest) error {
	request.Extension = confirm.extensions()
	result := map[string]any{"committed": true}
	if confirm.id != "" {
		result["confirm-id"] = confirm.id
	}
	return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
		return Output{JSON: result, Text: confirm.notice()}, c.Commit(ctx, request)
	})
}
