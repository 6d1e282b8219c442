//go:build linux

package netlab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/northbound/client"
)

// DefaultProtocol is what routers run unless told otherwise.
const DefaultProtocol = "dsdv"

// MaxNodes bounds a lab, in which each router is two processes.
const MaxNodes = 1000

// Options say how to run a topology.
type Options struct {
	// Dir holds the nodes' sockets, state and logs. Its path must be short
	// enough for a unix socket. The caller removes it.
	Dir string
	// Daemon is the path of weftd. See [FindDaemon].
	Daemon   string
	Protocol string
	// Flags and Config are given to every daemon, before the topology's own.
	Flags  []string
	Config map[string]any
	// Lossy applies the topology's delivery ratios, and Shaped its rates.
	Lossy, Shaped bool
}

// Lab is a running network.
type Lab struct {
	Topology *topology.Topology
	// Nodes and Links are in the order of the topology.
	Nodes []*Node
	Links []*Link

	options Options
	// air joins the radios. It is nil when there are none.
	air *namespace
	// mu guards the state of the links.
	mu        sync.Mutex
	lastIndex int
	closing   sync.Once
}

// New makes the namespaces and links, but starts no daemon.
func New(ctx context.Context, t *topology.Topology, options Options) (*Lab, error) {
	if len(t.Nodes) > MaxNodes {
		return nil, fmt.Errorf("%s has %d nodes and a lab holds %d: use the simulator", t.Name, len(t.Nodes), MaxNodes)
	}
	options.Protocol = cmp.Or(options.Protocol, DefaultProtocol)
	l := &Lab{Topology: t, options: options, lastIndex: firstIndex}
	if err := l.build(ctx); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Lab) build(ctx context.Context) error {
	for i, spec := range l.Topology.Nodes {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := l.addNode(i, spec); err != nil {
			return fmt.Errorf("node %s: %w", spec.Name, err)
		}
	}
	if err := l.wire(); err != nil {
		return err
	}
	for _, node := range l.Nodes {
		if err := cmp.Or(node.addPrefixAddresses(), node.addGateways(), node.prepare()); err != nil {
			return fmt.Errorf("node %s: %w", node.Name, err)
		}
	}
	return l.Inventory().Write(l.InventoryFile())
}

// Start starts every router's daemon, and waits until each serves gNMI.
func (l *Lab) Start(ctx context.Context) error {
	for _, node := range l.Routers() {
		if err := cmp.Or(ctx.Err(), node.launch()); err != nil {
			return err
		}
	}
	for _, node := range l.Routers() {
		if err := node.awaitReady(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Close ends every process in the lab's namespaces, and lets go of them.
func (l *Lab) Close() {
	l.closing.Do(func() {
		var stopping sync.WaitGroup
		var namespaces []*namespace
		for _, node := range l.Nodes {
			stopping.Go(node.StopDaemon)
			namespaces = append(namespaces, node.ns)
		}
		stopping.Wait()
		if l.air != nil {
			namespaces = append(namespaces, l.air)
		}
		killResidents(namespaces)
		for _, ns := range namespaces {
			stopping.Go(ns.close)
		}
		stopping.Wait()
	})
}

// Node returns the node with this name or label.
func (l *Lab) Node(name string) (*Node, error) {
	index, err := l.Topology.Find(name)
	if err != nil {
		return nil, err
	}
	return l.Nodes[index], nil
}

// Routers returns the nodes that run a daemon.
func (l *Lab) Routers() []*Node {
	return slices.DeleteFunc(slices.Clone(l.Nodes), func(node *Node) bool { return node.Host })
}

// Inventory names each router's gNMI target.
func (l *Lab) Inventory() *client.Inventory {
	inventory := &client.Inventory{}
	for _, node := range l.Routers() {
		inventory.Nodes = append(inventory.Nodes, client.Node{Name: node.Name, Label: node.Label, Target: node.Target()})
	}
	return inventory
}

// InventoryFile is where the lab keeps its [Lab.Inventory].
func (l *Lab) InventoryFile() string {
	return filepath.Join(l.options.Dir, control.InventoryName)
}

// FindDaemon returns the weftd that lies beside this program, or else on the PATH.
func FindDaemon() (string, error) {
	if self, err := os.Executable(); err == nil {
		for _, dir := range []string{".", "../sbin"} {
			if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), dir, "weftd")); err == nil {
				return path, nil
			}
		}
	}
	path, err := exec.LookPath("weftd")
	if err != nil {
		return "", errors.New("weftd is neither beside this program nor on the PATH: run 'make build'")
	}
	return path, nil
}
