// Package sim runs routing protocols on a topology in virtual time. Each node
// is the daemon's own router with the plugin's own state machine; only the
// clock, the links and the kernel's forwarding table are models.
//
// A [Network] is for one goroutine, and the same seed gives the same run.
package sim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/lab/sim/internal/clock"
	"github.com/weftnos/weft/internal/lab/sim/internal/table"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/mobility"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

// Defaults for what [Options] and the topology leave open.
const (
	DefaultRate     = 1_000_000_000
	DefaultDelay    = time.Millisecond
	DefaultMTU      = 1500
	DefaultQuiet    = 20 * time.Second
	DefaultHopLimit = 64
)

// Options say how a topology is run. Only Plugin is required.
type Options struct {
	Plugin sdk.Plugin
	Seed   uint64
	// Config is for every node, on top of the topology's own.
	Config Config
	// Defaults, if set, gives the configuration beneath all other, from the
	// lowest id in a node's component. It serves protocols that need a leader.
	Defaults func(lowest sdk.NodeID) Config
	// Others are protocols whose configuration is accepted although they do not run.
	Others []sdk.Info
	// UnitCosts gives every link a cost of 1, whatever the topology says.
	UnitCosts bool
	// Lossy applies the topology's link qualities. Otherwise no link loses.
	Lossy bool
	// Rate and Delay are for wires to which the topology gives none.
	Rate  uint64
	Delay time.Duration
	// Radio puts every node on one channel, as a radio topology does anyway.
	Radio *medium.Radio
	// Mobility moves the nodes, and implies a radio with a range.
	Mobility mobility.Model
	// BFD is the interval of the modelled BFD sessions, or 0 for none.
	BFD time.Duration
	// Quiet is how long no table may change before the network has settled.
	Quiet time.Duration
	// Log receives the protocols' log lines and what is done to the network.
	Log io.Writer
	// Interrupt, when closed, stops the simulation with [ErrInterrupted].
	Interrupt <-chan struct{}
}

// Network is a simulation. Its nodes boot when time first runs, so until then
// they can be configured or switched off without a trace.
type Network struct {
	Topology *topology.Topology
	// Nodes and Links are in the topology's order.
	Nodes []*Node
	Links []*Link

	options  Options
	clock    clock.Clock
	random   *rand.Rand
	pools    rib.Pools
	prefixes *table.Prefixes
	models   map[string]*schema.Schema
	// effects is reused for every event.
	effects sdk.Effects
	between map[pair][]*Link
	air     *air
	started bool
	err     error

	impairment Impairment
	taps       []func(Packet)
	dataTaps   []func(Data)
	filters    []func(Packet) bool
	observers  []func(Handled)
	invariants []func(*Network) error
	// stirred is set when a node has done something since the last check.
	stirred bool

	// disturbed is when something was last done to the network, and changed is
	// when a table last changed.
	disturbed, changed time.Duration
	control            map[string]*Count
	flows              []*Flow
	// actions, traces, steps and changes to tables number those made so far.
	actions, traces, steps, programmed uint64
}

// New prepares a simulation.
func New(t *topology.Topology, options Options) (*Network, error) {
	if options.Plugin.New == nil {
		return nil, errors.New("no protocol is chosen")
	}
	options.Quiet = cmp.Or(options.Quiet, DefaultQuiet)
	n := &Network{
		Topology: t,
		options:  options,
		random:   rand.New(rand.NewPCG(options.Seed, 0x77656674)),
		pools:    poolsFor(t),
		prefixes: table.NewPrefixes(),
		models:   map[string]*schema.Schema{},
		between:  map[pair][]*Link{},
		control:  map[string]*Count{},
	}
	for index := range t.Nodes {
		n.Nodes = append(n.Nodes, newNode(n, index))
	}
	if options.Radio != nil || options.Mobility != nil || t.Medium == topology.Radio {
		if err := n.addAir(); err != nil {
			return nil, err
		}
	}
	n.addLinks()
	for _, node := range n.Routers() {
		node.AddPrefixes(t.Nodes[node.Index].Prefixes...)
	}
	if err := cmp.Or(n.err, n.configureNodes()); err != nil {
		return nil, err
	}
	return n, nil
}

// Find returns a node by the topology's name for it.
func (n *Network) Find(name string) (*Node, error) {
	index, err := n.Topology.Find(name)
	if err != nil {
		return nil, err
	}
	return n.Nodes[index], nil
}

// Node is [Network.Find] for a name that is known to exist. It panics otherwise.
func (n *Network) Node(name string) *Node {
	node, err := n.Find(name)
	if err != nil {
		panic(err)
	}
	return node
}

// NodeByID returns the node with a Weft id, or nil.
func (n *Network) NodeByID(id sdk.NodeID) *Node {
	if guess := int(id) - 1; guess >= 0 && guess < len(n.Nodes) && n.Nodes[guess].ID == id {
		return n.Nodes[guess]
	}
	for _, node := range n.Nodes {
		if node.ID == id {
			return node
		}
	}
	return nil
}

// Routers returns the nodes that are not plain hosts.
func (n *Network) Routers() []*Node {
	var routers []*Node
	for _, node := range n.Nodes {
		if !node.host {
			routers = append(routers, node)
		}
	}
	return routers
}

func (n *Network) logf(format string, args ...any) {
	if n.options.Log != nil {
		fmt.Fprintf(n.options.Log, "%11.6f %s\n", n.Now().Seconds(), fmt.Sprintf(format, args...))
	}
}

// disturb notes something done to the network, which must settle anew.
func (n *Network) disturb(format string, args ...any) {
	n.disturbed, n.stirred = n.Now(), true
	n.logf(format, args...)
}
