// Package plugin turns a protocol into a binary that weftd can run:
//
//	func main() { plugin.Serve(mine.Plugin) }
//
// It is apart from package sdk so that a state machine need not import gRPC.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// terminationGrace lets the daemon stop the plugin in good order when a service
// manager sends SIGTERM to both.
const terminationGrace = 2 * time.Second

// Serve runs a plugin until its host is done with it. Run by hand, the binary
// says what it is and exits with status 2.
func Serve(plugin sdk.Plugin) {
	if os.Getenv(contract.CookieKey) != contract.CookieValue {
		fmt.Fprintf(os.Stderr, "weft-%s %s (plugin contract %d): %s\nThis is a plugin, which weftd starts. Put it beside weftd or in its --plugin-dir.\n",
			plugin.Name, plugin.Version, contract.Version, plugin.Description)
		os.Exit(2)
	}
	prepareProcess("weft-" + plugin.Name)
	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, syscall.SIGTERM)
	go func() {
		<-terminated
		time.Sleep(terminationGrace)
		os.Exit(128 + int(syscall.SIGTERM))
	}()
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion:  contract.Version,
			MagicCookieKey:   contract.CookieKey,
			MagicCookieValue: contract.CookieValue,
		},
		Plugins:    goplugin.PluginSet{contract.Name: &service{plugin: plugin}},
		GRPCServer: newServer,
		Logger:     hclog.New(&hclog.LoggerOptions{Level: hclog.Error, DisableTime: true}),
	})
}

func newServer(options []grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(contract.MaxMessage),
		grpc.StaticStreamWindowSize(contract.Window),
		grpc.StaticConnWindowSize(contract.Window),
		grpc.ReadBufferSize(contract.Buffer),
		grpc.WriteBufferSize(contract.Buffer),
	)...)
}

// service is the plugin's end of the contract.
type service struct {
	goplugin.NetRPCUnsupportedPlugin
	contract.UnimplementedPluginServer
	plugin sdk.Plugin
}

func (s *service) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	contract.RegisterPluginServer(server, s)
	return nil
}

func (s *service) GRPCClient(context.Context, *goplugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return nil, errors.ErrUnsupported
}

func (s *service) Describe(context.Context, *contract.DescribeRequest) (*contract.Description, error) {
	return &contract.Description{Info: codec.EncodeInfo(s.plugin.Info), Validates: s.plugin.Validate != nil}, nil
}

func (s *service) Validate(_ context.Context, request *contract.ValidateRequest) (*contract.Verdict, error) {
	if s.plugin.Validate != nil {
		if err := s.plugin.Validate(request.GetConfig()); err != nil {
			return &contract.Verdict{Error: strings.ToValidUTF8(err.Error(), "?")}, nil
		}
	}
	return &contract.Verdict{}, nil
}

func (s *service) Run(stream contract.Plugin_RunServer) error {
	if err := newDriver(s.plugin.New(), stream).run(); err != nil {
		// An instance without a host must not keep its ports and devices.
		fmt.Fprintln(stderr, "lost the host:", err)
		os.Exit(1)
	}
	return nil
}

// stderr is the process's own. go-plugin later points os.Stderr at the
// connection, which is of no use once that has failed.
var stderr = os.Stderr
