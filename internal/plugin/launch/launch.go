// Package launch is the host's end of the contract: it starts a plugin's
// process and connects to it. Supervision is left to the caller.
package launch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

const (
	startTimeout = 20 * time.Second
	// exitGrace is how long a process gets to exit by itself.
	exitGrace = time.Second
)

// Options says how to start a plugin.
type Options struct {
	// Command has not been started. Its Env is the plugin's whole environment,
	// beside the handshake's variables.
	Command *exec.Cmd
	// Run starts the command, reports the outcome to started, and waits for it
	// to exit. It may be nil.
	Run func(command *exec.Cmd, started func(error)) error
	// TempDir holds the socket until the connection is made. Empty means the
	// system's.
	TempDir string
	// Output receives each line that the process prints. It may be called
	// concurrently.
	Output func(line string)
}

// Process is a plugin's process and the connection to it.
type Process struct {
	contract.PluginClient
	// Description is the answer to Describe.
	Description *contract.Description

	child  *child
	client *goplugin.Client
}

// Start runs a plugin, shakes hands and asks for its description. The
// connection has no TLS, and so no certificate that a clock step could spoil:
// its socket lies in a private directory, which is removed once connected.
func Start(ctx context.Context, options Options) (*Process, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	p := &Process{child: newChild(options)}
	p.client = goplugin.NewClient(p.clientConfig(options))
	defer p.child.removeSocket()
	// go-plugin's handshake takes no context, but ends with the process.
	defer context.AfterFunc(ctx, p.Kill)()
	if err := p.connect(ctx); err != nil {
		if ctx.Err() != nil {
			err = fmt.Errorf("no handshake: %w", ctx.Err())
		} else {
			err = p.child.explain(err)
		}
		p.Kill()
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Process) clientConfig(options Options) *goplugin.ClientConfig {
	return &goplugin.ClientConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion:  contract.Version,
			MagicCookieKey:   contract.CookieKey,
			MagicCookieValue: contract.CookieValue,
		},
		Plugins:          goplugin.PluginSet{},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		RunnerFunc: func(_ hclog.Logger, template *exec.Cmd, socketDir string) (runner.Runner, error) {
			return p.child, p.child.prepare(template.Env, socketDir)
		},
		UnixSocketConfig:    &goplugin.UnixSocketConfig{TempDir: options.TempDir},
		SkipHostEnv:         true,
		StartTimeout:        startTimeout,
		Logger:              hclog.New(&hclog.LoggerOptions{Level: hclog.Off, Output: io.Discard}),
		PluginLogBufferSize: 16, // The child reads standard error itself.
		SyncStdout:          &lineWriter{line: p.child.print},
		SyncStderr:          &lineWriter{line: p.child.print},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(contract.MaxMessage)),
			grpc.WithStaticStreamWindowSize(contract.Window),
			grpc.WithStaticConnWindowSize(contract.Window),
			grpc.WithReadBufferSize(contract.Buffer),
			grpc.WithWriteBufferSize(contract.Buffer),
			grpc.WithNoProxy(),
			grpc.WithDisableRetry(),
		},
	}
}

func (p *Process) connect(ctx context.Context) error {
	protocol, err := p.client.Client()
	if err != nil {
		return err
	}
	p.PluginClient = contract.NewPluginClient(protocol.(*goplugin.GRPCClient).Conn)
	p.Description, err = p.Describe(ctx, &contract.DescribeRequest{})
	return err
}

// PID returns the process id.
func (p *Process) PID() int { return p.child.command.Process.Pid }

// Check has the plugin validate a configuration.
func (p *Process) Check(ctx context.Context, config []byte) error {
	verdict, err := p.Validate(ctx, &contract.ValidateRequest{Config: config})
	if err != nil {
		return fmt.Errorf("the plugin could not check the configuration: %w", p.Explain(err))
	}
	if verdict.GetError() != "" {
		return errors.New(verdict.GetError())
	}
	return nil
}

// Explain replaces the error of a failed call with how the process ended, if
// it has or soon does.
func (p *Process) Explain(err error) error { return p.child.explain(err) }

// SendDevice passes a descriptor, ahead of the event that it belongs to.
func (p *Process) SendDevice(file *os.File) error { return p.child.sendDevice(file) }

// Kill ends the process at once. [Process.Close] must still be called.
func (p *Process) Kill() { p.child.kill() }

// Close asks the process to exit, kills it if it does not, and waits for it.
func (p *Process) Close() {
	// go-plugin's own request has no deadline, so a frozen process would hang it.
	deadline := time.AfterFunc(exitGrace, p.Kill)
	defer deadline.Stop()
	p.client.Kill()
	p.child.release()
}
