package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/weftnos/weft/internal/usage"
	"github.com/weftnos/weft/plugins/wpan/service"
)

func wpanSendCommand() *cobra.Command {
	var request service.Data
	var node uint32
	var address, group uint16
	var inHex bool
	command := &cobra.Command{
		Use:     "send MESSAGE",
		Short:   "Send up to 84 bytes to a device, a group or everyone",
		Example: "  weft wpan send --to 7 hello\n  weft wpan send --broadcast --reliable --hex 01ff",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) (err error) {
			request.Data = []byte(args[0])
			if inHex {
				if request.Data, err = hex.DecodeString(args[0]); err != nil {
					return usage.Errorf("%q is not hexadecimal", args[0])
				}
			}
			request.Node, request.Address = ifSet(command, "to", node), ifSet(command, "address", address)
			request.Group = ifSet(command, "group", group)
			return confirmPrimitive(command, service.ActionData, request)
		},
	}
	flags := command.Flags()
	flags.Uint32Var(&node, "to", 0, "the destination's node id")
	flags.Uint16Var(&address, "address", 0, "the destination's short address")
	flags.Uint16Var(&group, "group", 0, "a group's address")
	flags.BoolVar(&request.Broadcast, "broadcast", false, "send to every device")
	flags.BoolVar(&request.Reliable, "reliable", false, "repeat a broadcast until each neighbour has it")
	flags.BoolVar(&request.Unacknowledged, "unacknowledged", false, "ask no hop for an acknowledgement")
	flags.Uint8Var(&request.Handle, "handle", 0, "a number by which the purge action can withdraw the message")
	flags.BoolVar(&inHex, "hex", false, "the message is hexadecimal")
	command.MarkFlagsOneRequired("to", "address", "group", "broadcast")
	command.MarkFlagsMutuallyExclusive("to", "address", "group", "broadcast")
	return command
}

func wpanListenCommand() *cobra.Command {
	var count int
	command := &cobra.Command{
		Use:   "listen",
		Short: "Print the data that arrives, and devices that join, leave or move",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			enough, arrived := errors.New("enough"), 0
			err := runPrimitive(command, service.ActionListen, struct{}{}, func(in service.Indication) error {
				if in.Kind == "" {
					return refusal(service.Confirm{Status: in.Status})
				}
				if in.Kind == service.DataArrived {
					arrived++
				}
				if err := printResult(command, in, describeIndication(in)); err != nil || count == 0 || arrived < count {
					return err
				}
				return enough
			})
			expired := status.Code(err) == codes.DeadlineExceeded && count == 0
			if count > 0 && arrived == count || expired || command.Context().Err() != nil {
				return nil
			}
			return err
		},
	}
	command.Flags().IntVar(&count, "count", 0, "stop after this many messages")
	return command
}

func describeDevice(address uint16, node *uint32) string {
	if node == nil {
		return fmt.Sprintf("address %d", address)
	}
	return fmt.Sprintf("node %d (address %d)", *node, address)
}

func describeIndication(in service.Indication) string {
	device := describeDevice(in.Address, in.Node)
	if in.Kind != service.DataArrived {
		return fmt.Sprintf("%s: %s", in.Kind, device)
	}
	switch in.Group {
	case 0:
	case math.MaxUint16:
		device += " to everyone"
	default:
		device += fmt.Sprintf(" to group %d", in.Group)
	}
	if in.Data != nil {
		return fmt.Sprintf("data: %s: %x", device, in.Data)
	}
	return fmt.Sprintf("data: %s: %q", device, in.Text)
}

func wpanTraceCommand() *cobra.Command {
	var request service.TraceRoute
	var short bool
	var wait time.Duration
	command := &cobra.Command{
		Use:   "trace NODE",
		Short: "List the devices on the way to a node",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			number, err := strconv.ParseUint(args[0], 0, 32)
			switch {
			case err != nil || short && number > math.MaxUint16:
				return usage.Errorf("%q is not a node id or a short address", args[0])
			case wait < 0 || wait > time.Hour:
				return usage.Errorf("--wait is at most an hour")
			case short:
				request.Address = new(uint16(number))
			default:
				request.Node = new(uint32(number))
			}
			request.TimeoutMS = uint32(wait.Milliseconds())
			return runPrimitive(command, service.ActionTraceRoute, request, func(result service.TraceResult) error {
				if result.Hop == 0 {
					return refusal(result.Confirm)
				}
				return printResult(command, result, describeHop(result))
			})
		},
	}
	flags := command.Flags()
	flags.BoolVar(&short, "address", false, "the argument is a short address")
	flags.DurationVar(&wait, "wait", 0, "how long each hop may take to answer (default 1s, and more where devices sleep)")
	flags.Uint8Var(&request.BatchSize, "batch", 1, "requests for each hop")
	flags.Uint8Var(&request.MaxTTL, "max-ttl", 32, "the most hops to try")
	return command
}

func describeHop(result service.TraceResult) string {
	if result.Status != service.Success {
		return fmt.Sprintf("%3d  *", result.Hop)
	}
	return fmt.Sprintf("%3d  %s  %.3f ms", result.Hop, describeDevice(result.Address, result.Node), result.RTTMS)
}
