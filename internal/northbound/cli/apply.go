package cli

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/textfile"
	"github.com/weftnos/weft/internal/usage"
)

// commitFlags are those of apply and rollback.
type commitFlags struct {
	confirmation
	dryRun  bool
	comment string
}

func (f *commitFlags) register(command *cobra.Command) {
	f.confirmation.register(command)
	command.Flags().BoolVar(&f.dryRun, "dry-run", false, "validate and show the changes, but commit nothing")
	command.Flags().StringVar(&f.comment, "comment", "", "a note for the history")
	command.MarkFlagsMutuallyExclusive("dry-run", "confirm-within")
}

func (f *commitFlags) options() *actionspb.CommitOptions {
	options := &actionspb.CommitOptions{DryRun: f.dryRun, Comment: f.comment, ConfirmId: f.id}
	if f.id != "" {
		options.ConfirmWithin = durationpb.New(f.within)
	}
	return options
}

// commitResult is the outcome of a change, as scripts see it.
type commitResult struct {
	Commit    uint64   `json:"commit,omitempty"`
	Changes   []change `json:"changes"`
	ConfirmID string   `json:"confirm-id,omitempty"`
}

func (f *commitFlags) describe(response *actionspb.CommitResponse) Output {
	changes, text := describeChanges(response.GetChanges())
	result := commitResult{Commit: response.GetNumber(), Changes: changes}
	switch {
	case f.dryRun:
		text += "Valid. Nothing was committed.\n"
	case result.Commit != 0:
		text += fmt.Sprintf("Committed as number %d.\n", result.Commit) + f.notice()
		result.ConfirmID = f.id
	}
	return Output{JSON: result, Text: text}
}

func actionsOf(c *client.Client) actionspb.ActionsClient { return actionspb.NewActionsClient(c.Conn) }

// readConfiguration reads a file, or for "-" standard input, and checks its syntax.
func readConfiguration(command *cobra.Command, name string) (text []byte, file *config.File, err error) {
	if name == "-" {
		text, err = textfile.ReadFrom(name, command.InOrStdin(), config.MaxFileSize)
	} else {
		text, err = textfile.Read(name, config.MaxFileSize)
	}
	if err == nil {
		file, err = config.ParseFile(name, text)
	}
	if err != nil {
		return nil, nil, usage.Errorf("%w", err)
	}
	return text, file, nil
}

func (a *App) applyCommand() *cobra.Command {
	var flags commitFlags
	var merge bool
	command := &cobra.Command{
		Use:   "apply FILE",
		Short: "Replace the configuration by a file, or merge one into it",
		Example: "  weft apply router7.yaml --dry-run\n  weft apply router7.yaml --confirm-within 2m\n" +
			"  weft apply bfd.yaml --merge --inventory backbone.yaml",
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			text, _, err := readConfiguration(command, args[0])
			if err != nil {
				return err
			}
			request := &actionspb.ApplyRequest{Name: args[0], Content: text, Merge: merge, Options: flags.options()}
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				response, err := actionsOf(c).Apply(ctx, request)
				return flags.describe(response), err
			})
		},
	}
	flags.register(command)
	command.Flags().BoolVar(&merge, "merge", false, "keep what the file does not mention")
	return command
}

func (a *App) rollbackCommand() *cobra.Command {
	var flags commitFlags
	command := &cobra.Command{
		Use:   "rollback [COMMIT]",
		Short: "Return to a kept configuration, by default the last but one",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			number, err := commitNumber(args, 0)
			if err != nil {
				return err
			}
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				response, err := actionsOf(c).Rollback(ctx, &actionspb.RollbackRequest{Number: number, Options: flags.options()})
				return flags.describe(response), err
			})
		},
	}
	flags.register(command)
	return command
}

// commitNumber reads an optional argument.
func commitNumber(args []string, index int) (*uint64, error) {
	if index >= len(args) {
		return nil, nil
	}
	number, err := strconv.ParseUint(args[index], 10, 64)
	if err != nil {
		return nil, usage.Errorf("%q is not a commit's number: see 'weft history'", args[index])
	}
	return &number, nil
}
