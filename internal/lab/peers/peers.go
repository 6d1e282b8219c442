//go:build linux

// Package peers runs other routing suites within a lab's nodes, for tests and
// benchmarks: FRR, BIRD and babeld, as Debian packages them.
//
//	bird := peers.Start(t, lab.Node("x"), peers.BIRD(config))
//	bird.AwaitAnswer("show protocols", "Established")
//
// A test whose suite is not installed is skipped, as package testenv has it.
package peers

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/testenv"
)

// logTail is how many bytes of a peer's output a failed test shows.
const logTail = 2048

// Node is a namespace in which a suite can run, such as a [labtest.Node].
type Node interface {
	Start(*exec.Cmd) (*netlab.Process, error)
}

// Suite is a routing suite with its configuration: [FRR], [BIRD] or [Babeld].
type Suite interface {
	programs() []string
	// start returns once the suite takes commands.
	start(p *Peer) error
	ask(p *Peer, command string) (string, error)
}

// Peer is a suite that runs until it is stopped or the test ends.
type Peer struct {
	// Processes are the suite's daemons, in the order of their start.
	Processes []*netlab.Process

	tb    testing.TB
	node  Node
	suite Suite
	dir   string
}

// Start starts a suite, and returns once it takes commands.
func Start(tb testing.TB, node Node, suite Suite) *Peer {
	tb.Helper()
	return StartAll(tb, []Node{node}, func(Node) Suite { return suite })[0]
}

// StartAll is [Start] for many nodes at once.
func StartAll[N Node](tb testing.TB, nodes []N, suiteOf func(N) Suite) []*Peer {
	tb.Helper()
	var all []*Peer
	for _, node := range nodes {
		p := &Peer{tb: tb, node: node, suite: suiteOf(node), dir: labtest.TempDir(tb)}
		for _, program := range p.suite.programs() {
			testenv.Program(tb, program)
		}
		all = append(all, p)
	}
	tb.Cleanup(func() {
		_ = each(all, func(p *Peer) error {
			p.Stop()
			if log := p.Log(); tb.Failed() && log != "" {
				tb.Logf("output of %s:\n%s", p.suite.programs()[0], log[max(0, len(log)-logTail):])
			}
			return nil
		})
	})
	labtest.Check(tb, each(all, func(p *Peer) error { return p.suite.start(p) }))
	return all
}

func each(all []*Peer, fn func(*Peer) error) error {
	errs := make([]error, len(all))
	var running sync.WaitGroup
	for i, p := range all {
		running.Go(func() { errs[i] = fn(p) })
	}
	running.Wait()
	return errors.Join(errs...)
}

// Ask gives a command to the suite's control tool, and returns the answer.
// FRR takes several, one to a line.
func (p *Peer) Ask(command string) string {
	p.tb.Helper()
	answer, err := p.suite.ask(p, command)
	if err != nil {
		p.tb.Fatalf("%q: %v\n%s", command, err, answer)
	}
	return answer
}

// Try is [Peer.Ask] for a command that may fail.
func (p *Peer) Try(command string) (string, error) { return p.suite.ask(p, command) }

// AwaitAnswer repeats a command until its answer holds a text.
func (p *Peer) AwaitAnswer(command, text string) {
	p.tb.Helper()
	labtest.Eventually(p.tb, fmt.Sprintf("%q to show %q", command, text), func() error {
		answer, err := p.Try(command)
		if strings.Contains(answer, text) {
			return nil
		}
		return errors.Join(err, fmt.Errorf("it shows:\n%s", answer))
	})
}

// Stop ends the suite in good order.
func (p *Peer) Stop() {
	for _, process := range slices.Backward(p.Processes) {
		process.Stop()
	}
}

// Kill ends the suite at once, with no word to its neighbours or the kernel.
func (p *Peer) Kill() {
	for _, process := range slices.Backward(p.Processes) {
		_ = process.Kill()
		<-process.Done()
	}
}

// Log returns all that the suite has printed.
func (p *Peer) Log() string {
	text, _ := os.ReadFile(p.path("log"))
	return string(text)
}

func (p *Peer) path(name string) string { return filepath.Join(p.dir, name) }

// launch writes name.conf, starts a daemon, and waits for a socket of its.
func (p *Peer) launch(command *exec.Cmd, name, config, socket string) error {
	if err := os.WriteFile(p.path(name+".conf"), []byte(config), 0o600); err != nil {
		return err
	}
	log, err := os.OpenFile(p.path("log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	command.Stdout, command.Stderr = log, log
	process, err := p.node.Start(command)
	if err != nil {
		return err
	}
	p.Processes = append(p.Processes, process)
	for began := time.Now(); time.Since(began) < labtest.Patience; {
		if _, err := os.Stat(p.path(socket)); err == nil {
			return nil
		}
		select {
		case <-process.Done():
			return fmt.Errorf("%s ended with %s", name, command.ProcessState)
		case <-time.After(2*time.Millisecond + time.Since(began)/20):
		}
	}
	return fmt.Errorf("%s opened no socket", name)
}
