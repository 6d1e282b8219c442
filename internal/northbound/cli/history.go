package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/client"
)

// change is a difference between two configurations, as scripts see it.
type change struct {
	Path string          `json:"path"`
	Old  json.RawMessage `json:"old,omitempty"`
	New  json.RawMessage `json:"new,omitempty"`
}

func describeChanges(differences []*actionspb.Change) (changes []change, text string) {
	changes = []change{}
	var lines strings.Builder
	for _, d := range differences {
		changes = append(changes, change{d.Path, json.RawMessage(d.Old), json.RawMessage(d.New)})
		if d.Old != "" {
			fmt.Fprintf(&lines, "- %s %s\n", d.Path, d.Old)
		}
		if d.New != "" {
			fmt.Fprintf(&lines, "+ %s %s\n", d.Path, d.New)
		}
	}
	return changes, cmp.Or(lines.String(), "No changes.\n")
}

func (a *App) diffCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "diff [FROM [TO] | FILE]",
		Short: "Compare commits, or the running configuration with a file",
		Long: "With no argument, show what the last commit changed. With one number, what has\n" +
			"changed since that commit, and with two, between them. With a file, what\n" +
			"applying it would change.",
		Args: cobra.MaximumNArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			from, fromErr := commitNumber(args, 0)
			if fromErr != nil && len(args) == 1 {
				return a.diffFile(command, args[0])
			}
			to, toErr := commitNumber(args, 1)
			if err := cmp.Or(fromErr, toErr); err != nil {
				return err
			}
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				response, err := actionsOf(c).Diff(ctx, &actionspb.DiffRequest{From: from, To: to})
				changes, text := describeChanges(response.GetChanges())
				return Output{JSON: changes, Text: text}, err
			})
		},
	}
}

func (a *App) diffFile(command *cobra.Command, name string) error {
	content, _, err := readConfiguration(command, name)
	if err != nil {
		return err
	}
	request := &actionspb.ApplyRequest{Name: name, Content: content, Options: &actionspb.CommitOptions{DryRun: true}}
	return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
		response, err := actionsOf(c).Apply(ctx, request)
		changes, text := describeChanges(response.GetChanges())
		return Output{JSON: changes, Text: text}, err
	})
}

func (a *App) historyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "history",
		Short: "List the kept commits, newest first",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				history, err := actionsOf(c).History(ctx, &actionspb.HistoryRequest{})
				return historyTable(history).Output(), err
			})
		},
	}
}

func historyTable(history *actionspb.HistoryResponse) Table {
	table := Table{Columns: []string{"commit", "time", "user", "status", "comment"}}
	status := "running"
	if id := history.GetPendingId(); id != "" {
		status = fmt.Sprintf("unconfirmed (%s, %v left)", id, history.GetPendingLeft().AsDuration().Round(time.Second))
	}
	for _, commit := range history.GetCommits() {
		table.Add(commit.Number, commit.Time.AsTime().Format(time.RFC3339), commit.User, status, commit.Comment)
		status = ""
	}
	return table
}
