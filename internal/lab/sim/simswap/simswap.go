// Package simswap lets package swap command a simulated network. Each node
// follows its orders with the daemon's own code.
package simswap

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/northbound/swap"
	"github.com/weftnos/weft/plugins/sdk"
)

// callTime is how long the operator takes to reach every node once.
const callTime = 100 * time.Millisecond

// Options returns base, changed to run a protocol of the catalog and to hold
// the configuration that any other needs to take its place.
func Options(first catalog.Protocol, base sim.Options) sim.Options {
	options := first.Options(base)
	options.Defaults = func(lowest sdk.NodeID) (config sim.Config) {
		for _, protocol := range catalog.All() {
			if protocol.Defaults != nil {
				config = append(config, protocol.Defaults(lowest)...)
			}
		}
		return config
	}
	return options
}

// Network is a [swap.Network] in virtual time.
type Network struct {
	// Intercept, if set, is asked before each call, and fails it with an error.
	Intercept func(*sim.Node) error

	sim    *sim.Network
	nodes  []*node
	random *rand.Rand
}

// New takes over the choice of protocol in a network that has begun to run.
// The seed gives the order in which the nodes hear of each step.
func New(network *sim.Network, seed uint64) *Network {
	n := &Network{sim: network, random: rand.New(rand.NewPCG(seed, 0))}
	for _, router := range network.Routers() {
		n.nodes = append(n.nodes, newNode(network, router))
	}
	return n
}

// Names implements [swap.Network].
func (n *Network) Names() []string {
	var names []string
	for _, node := range n.nodes {
		names = append(names, node.Name)
	}
	return names
}

// Each calls the nodes in random order, and lets time pass after each.
func (n *Network) Each(fn func(int, swap.Node) error) []error {
	failures := make([]error, len(n.nodes))
	for _, index := range n.random.Perm(len(n.nodes)) {
		if n.Intercept != nil {
			failures[index] = n.Intercept(n.nodes[index].Node)
		}
		if failures[index] == nil {
			failures[index] = fn(index, n.nodes[index])
		}
		if err := n.sim.Run(callTime / time.Duration(len(n.nodes))); err != nil {
			failures[index] = err
		}
	}
	return failures
}

// Now implements [swap.Network].
func (n *Network) Now() time.Time { return time.Time{}.Add(n.sim.Now()) }

// Sleep implements [swap.Network]. The next call reports a simulation that has failed.
func (n *Network) Sleep(_ context.Context, span time.Duration) { _ = n.sim.Run(span) }
