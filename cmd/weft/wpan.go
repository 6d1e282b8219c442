package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/weftnos/weft/api/actionspb"
	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/plugins/wpan/service"
)

func init() {
	command := &cobra.Command{
		Use:   "wpan",
		Short: "Use the data services of an IEEE 802.15.5 mesh",
		Long: "Use the data services of an IEEE 802.15.5 mesh, through one daemon.\n" +
			"'weft action wpan' lists the management primitives.",
	}
	command.AddCommand(wpanSendCommand(), wpanListenCommand(), wpanTraceCommand(), wpanGroupCommand())
	root.AddCommand(manage.Attach(command))
}

// runPrimitive runs an action on the one chosen daemon, and hands over each result.
func runPrimitive[Result any](command *cobra.Command, action string, request any, each func(Result) error) error {
	fleet, err := manage.Fleet()
	if err != nil {
		return err
	}
	defer fleet.Close()
	if len(fleet) != 1 {
		return usage.Errorf("%d daemons are chosen: pick one with --node", len(fleet))
	}
	input, err := json.Marshal(request)
	if err != nil {
		return err
	}
	ctx := command.Context()
	if command.Flags().Changed("timeout") {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, manage.Timeout)
		defer cancel()
	}
	run := &actionspb.RunRequest{Plugin: "wpan", Name: action, Input: string(input)}
	return cli.RunAction(ctx, fleet[0], run, func(output json.RawMessage) error {
		var result Result
		if err := json.Unmarshal(output, &result); err != nil {
			return err
		}
		return each(result)
	})
}

// printResult writes a result as JSON, or else as a line for people.
func printResult(command *cobra.Command, result any, line string) error {
	if manage.JSON {
		return json.NewEncoder(command.OutOrStdout()).Encode(result)
	}
	_, err := fmt.Fprintln(command.OutOrStdout(), line)
	return err
}

// refusal is the error for any status but success.
func refusal(confirm service.Confirm) error {
	switch {
	case confirm.Status == service.Success:
		return nil
	case confirm.Reason == "":
		return errors.New(string(confirm.Status))
	default:
		return fmt.Errorf("%s: %s", confirm.Status, confirm.Reason)
	}
}

// confirmPrimitive runs an action that only has a status to give.
func confirmPrimitive(command *cobra.Command, action string, request any) error {
	return runPrimitive(command, action, request, func(confirm service.Confirm) error {
		if confirm.Status == service.Success || manage.JSON {
			if err := printResult(command, confirm, string(confirm.Status)); err != nil {
				return err
			}
		}
		return refusal(confirm)
	})
}

// ifSet returns a flag's value only if the flag was given.
func ifSet[T any](command *cobra.Command, flag string, value T) *T {
	if !command.Flags().Changed(flag) {
		return nil
	}
	return &value
}

func wpanGroupCommand() *cobra.Command {
	var asGC bool
	var gcAddress uint16
	onGroup := func(use, short, action string, request func(*cobra.Command, uint16) any) *cobra.Command {
		return &cobra.Command{
			Use: use, Short: short, Args: cobra.ExactArgs(1),
			RunE: func(command *cobra.Command, args []string) error {
				group, err := strconv.ParseUint(args[0], 0, 16)
				if err != nil {
					return usage.Errorf("%q is not a group address from 1 to 65534", args[0])
				}
				return confirmPrimitive(command, action, request(command, uint16(group)))
			},
		}
	}
	join := onGroup("join GROUP", "Join a group", service.ActionMulticastJoin, func(command *cobra.Command, group uint16) any {
		return service.MulticastJoin{Group: group, AsGC: asGC, GCAddress: ifSet(command, "gc-address", gcAddress)}
	})
	join.Flags().BoolVar(&asGC, "coordinator", false, "coordinate the group, as its first member must")
	join.Flags().Uint16Var(&gcAddress, "gc-address", 0, "the short address of the group's coordinator, if known")
	leave := onGroup("leave GROUP", "Leave a group", service.ActionMulticastLeave, func(_ *cobra.Command, group uint16) any {
		return service.MulticastLeave{Group: group}
	})
	list := &cobra.Command{
		Use: "list", Short: "List the groups in which a device has a role", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return manage.Each(command, func(ctx context.Context, c *client.Client) (cli.Output, error) {
				return cli.Show(ctx, c, "wpan", "groups")
			})
		},
	}
	command := &cobra.Command{Use: "group", Short: "Join, leave and list multicast groups"}
	command.AddCommand(join, leave, list)
	return command
}
