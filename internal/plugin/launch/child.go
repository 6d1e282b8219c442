package launch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

// child is the go-plugin runner of one process. Unlike the library's own, it
// passes on no standard input and keeps what is needed to explain a failure.
type child struct {
	sockets
	command *exec.Cmd
	run     func(*exec.Cmd, func(error)) error
	output  func(string)

	// greeting carries the first line of standard output to go-plugin.
	greetingReader *io.PipeReader
	greetingWriter *io.PipeWriter
	exited         chan struct{}
	exitError      error

	mu              sync.Mutex
	process         *os.Process
	killed, greeted bool
	refusal         error
	lastWords       string
	panicked        bool
}

func newChild(options Options) *child {
	c := &child{command: options.Command, run: options.Run, output: options.Output, exited: make(chan struct{})}
	if c.run == nil {
		c.run = runPlainly
	}
	c.greetingReader, c.greetingWriter = io.Pipe()
	return c
}

func runPlainly(command *exec.Cmd, started func(error)) error {
	started(command.Start())
	return command.Wait()
}

func (c *child) prepare(handshake []string, socketDir string) error {
	c.command.Env = append(c.command.Env, handshake...)
	c.command.Stdout = &lineWriter{line: c.readStdout}
	c.command.Stderr = &lineWriter{line: c.print}
	// A process that the plugin left behind may hold the pipes open.
	c.command.WaitDelay = exitGrace
	return c.openSockets(c.command, socketDir)
}

func (c *child) Start(context.Context) error {
	started := make(chan error)
	go func() {
		c.exitError = c.run(c.command, func(err error) { started <- err })
		c.command.Stdout.(*lineWriter).flush()
		c.command.Stderr.(*lineWriter).flush()
		close(c.exited)
		c.greetingWriter.Close()
	}()
	err := <-started
	c.mu.Lock()
	defer c.mu.Unlock()
	c.process, c.refusal = c.command.Process, errors.Join(c.refusal, err)
	if err == nil && c.killed {
		return c.process.Kill()
	}
	return err
}

func (c *child) readStdout(line string) {
	c.mu.Lock()
	first := !c.greeted
	if first {
		c.greeted, c.refusal = true, checkGreeting(line)
	}
	c.mu.Unlock()
	if first {
		fmt.Fprintln(c.greetingWriter, line)
	} else {
		c.print(line)
	}
}

// checkGreeting words the two failures of a handshake that people meet.
func checkGreeting(line string) error {
	fields := strings.Split(line, "|")
	if len(fields) < 4 {
		return fmt.Errorf("printed %.200q before the handshake; a plugin must leave standard output alone until it calls Serve", line)
	}
	if fields[1] != strconv.Itoa(contract.Version) {
		return fmt.Errorf("the plugin speaks contract version %.20s and this host speaks version %d; rebuild it with a matching SDK", fields[1], contract.Version)
	}
	return nil
}

func (c *child) print(line string) {
	c.mu.Lock()
	if !c.panicked {
		c.lastWords = line
		c.panicked = strings.HasPrefix(line, "panic: ") || strings.HasPrefix(line, "fatal error: ")
	}
	c.mu.Unlock()
	if c.output != nil {
		c.output(line)
	}
}

func (c *child) explain(err error) error {
	c.mu.Lock()
	refusal, running := c.refusal, c.process != nil
	c.mu.Unlock()
	if refusal != nil {
		return refusal
	} else if !running {
		return err
	}
	select {
	case <-c.exited:
	case <-time.After(exitGrace):
		return err
	}
	status := c.exitError
	if status == nil {
		status = errors.New("exit status 0")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lastWords == "" {
		return status
	}
	return fmt.Errorf("%w, after %.200q", status, c.lastWords)
}

// kill signals through the process's handle, never a bare id that may have
// been reused.
func (c *child) kill() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.killed = true
	if c.process != nil {
		_ = c.process.Kill() // It may have exited.
	}
}

func (c *child) Kill(context.Context) error {
	c.kill()
	return nil
}

func (c *child) Wait(context.Context) error {
	<-c.exited
	return c.exitError
}

func (c *child) ID() string {
	if c.command.Process == nil {
		return ""
	}
	return strconv.Itoa(c.command.Process.Pid)
}

func (c *child) Name() string                    { return c.command.Args[0] }
func (c *child) Diagnose(context.Context) string { return "" }
func (c *child) Stdout() io.ReadCloser           { return c.greetingReader }
func (c *child) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }

func (c *child) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}
