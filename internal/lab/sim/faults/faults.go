// Package faults puts a protocol through seeded random faults. It checks the
// protocol's invariants after every event, and that every pair is reached once
// the faults have stopped.
package faults

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/topology"
)

// Defaults for [Options].
const (
	DefaultCount = 20
	DefaultSpan  = time.Minute
)

// Check examines a network: its nodes' protocols, state and tables.
type Check = func(*sim.Network) error

// Options describe the runs. Only Sim.Plugin is required.
type Options struct {
	// Sim gets its seed from [Run].
	Sim sim.Options
	// Topology makes a run's network. The default is [RandomTopology].
	Topology func(*rand.Rand) *topology.Topology
	// Count faults strike within Span.
	Count int
	Span  time.Duration
	// Faults are drawn from with equal chances. The default is [All].
	Faults []Fault
	// Prepare is called before the nodes boot.
	Prepare func(*sim.Network, *rand.Rand)
	// Invariants must hold after every event, and Settled at the end.
	Invariants, Settled []Check
}

// Run makes one run, and returns what went wrong in it.
func Run(options Options, seed uint64) error {
	random := rand.New(rand.NewPCG(seed, 0x6661756c))
	generate := options.Topology
	if generate == nil {
		generate = RandomTopology
	}
	options.Sim.Seed = seed
	network, err := sim.New(generate(random), options.Sim)
	if err != nil {
		return err
	}
	for _, invariant := range options.Invariants {
		network.Invariant(invariant)
	}
	if options.Prepare != nil {
		options.Prepare(network, random)
	}
	if err := strike(network, random, options); err != nil {
		return err
	}
	return checkRecovery(network, options.Settled)
}

func strike(network *sim.Network, random *rand.Rand, options Options) error {
	faults := options.Faults
	if faults == nil {
		faults = All
	}
	count, span := cmp.Or(options.Count, DefaultCount), cmp.Or(options.Span, DefaultSpan)
	storm := &Storm{Network: network, Random: random}
	storm.sendTraffic()
	for range count {
		if err := network.Run(storm.UpTo(2 * span / time.Duration(count))); err != nil {
			return err
		}
		faults[random.IntN(len(faults))](storm)
	}
	if err := network.Run(storm.UpTo(longestFault)); err != nil {
		return err
	}
	storm.end()
	return nil
}

func checkRecovery(network *sim.Network, checks []Check) error {
	survey, err := network.Converge()
	if err = cmp.Or(err, survey.Err()); err != nil {
		return fmt.Errorf("after the faults: %w", err)
	}
	for _, check := range checks {
		if err := check(network); err != nil {
			return fmt.Errorf("once settled: %w", err)
		}
	}
	return nil
}

// RandomTopology returns a connected network of 4 to 12 nodes. One in three is
// a radio, and half of the others have unequal costs.
func RandomTopology(random *rand.Rand) *topology.Topology {
	size := 4 + random.IntN(9)
	t := topology.Line(size)
	t.Name, t.Links = "random", nil
	order := random.Perm(size)
	for i := 1; i < size; i++ {
		t.Links = append(t.Links, topology.NewLink(order[random.IntN(i)], order[i]))
	}
	for range random.IntN(size + 1) {
		a, b := random.IntN(size), random.IntN(size)
		if a != b && !slices.ContainsFunc(t.Links, func(link topology.Link) bool { return link.Joins(a, b) }) {
			t.Links = append(t.Links, topology.NewLink(a, b))
		}
	}
	t.Range = 0
	switch random.IntN(3) {
	case 0:
		t.Medium = topology.Radio
	case 1:
		for i := range t.Links {
			t.Links[i].Cost = float64(1 + random.IntN(10))
		}
	}
	return t
}
