package cli

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	extension "github.com/openconfig/gnmi/proto/gnmi_ext"
	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/northbound/client"
)

// confirmation is the --confirm-within flag. One id serves every daemon.
type confirmation struct {
	within time.Duration
	id     string
}

func (c *confirmation) register(command *cobra.Command) {
	command.Flags().DurationVar(&c.within, "confirm-within", 0, "undo the change after this long, unless 'weft confirm' keeps it")
	command.PreRunE = func(command *cobra.Command, _ []string) error {
		if !command.Flags().Changed("confirm-within") {
			return nil
		}
		if c.within <= 0 {
			return fmt.Errorf("--confirm-within %v leaves no time to confirm", c.within)
		}
		c.id = strings.ToLower(rand.Text()[:8])
		return nil
	}
}

func (c *confirmation) extensions() []*extension.Extension {
	if c.id == "" {
		return nil
	}
	request := &extension.CommitRequest{RollbackDuration: durationpb.New(c.within)}
	return commitExtension(&extension.Commit{Id: c.id, Action: &extension.Commit_Commit{Commit: request}})
}

func commitExtension(commit *extension.Commit) []*extension.Extension {
	return []*extension.Extension{{Ext: &extension.Extension_Commit{Commit: commit}}}
}

func (c *confirmation) notice() string {
	if c.id == "" {
		return ""
	}
	return fmt.Sprintf("It is undone in %v, unless you run: weft confirm %s\n", c.within, c.id)
}

func (a *App) confirmCommand() *cobra.Command {
	var cancel bool
	command := &cobra.Command{
		Use:   "confirm [ID]",
		Short: "Keep the change that awaits confirmation, or undo it now",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return a.Each(command, func(ctx context.Context, c *client.Client) (Output, error) {
				id, err := pendingID(ctx, c, args)
				if err != nil {
					return Output{}, err
				}
				commit := &extension.Commit{Id: id, Action: &extension.Commit_Confirm{Confirm: &extension.CommitConfirm{}}}
				text := "Confirmed."
				if cancel {
					commit.Action, text = &extension.Commit_Cancel{Cancel: &extension.CommitCancel{}}, "Undone."
				}
				err = c.Commit(ctx, &gnmi.SetRequest{Extension: commitExtension(commit)})
				return Output{JSON: map[string]bool{"confirmed": !cancel}, Text: text}, err
			})
		},
	}
	command.Flags().BoolVar(&cancel, "cancel", false, "undo the change now")
	return command
}

func pendingID(ctx context.Context, c *client.Client, args []string) (string, error) {
	if len(args) > 0 {
		return args[0], nil
	}
	history, err := actionsOf(c).History(ctx, &actionspb.HistoryRequest{})
	if err == nil && history.GetPendingId() == "" {
		err = config.ErrNotPending
	}
	return history.GetPendingId(), err
}
