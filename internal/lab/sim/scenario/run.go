package scenario

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
)

// step does one thing to a running scenario, or checks one.
type step func(*run) error

// run is a scenario under way.
type run struct {
	*sim.Network
	// random draws the traffic, which must not depend on the protocol.
	random *rand.Rand
	named  map[string]*sim.Flow
	calls  map[string]*sim.Call
	// The rest counts from the last mark.
	marked  time.Duration
	flows   []*sim.Flow
	packets []int
	radioOn []time.Duration
}

// Run makes the scenario's network and plays the scenario on it.
func (s *Scenario) Run() (sim.Result, error) {
	network, err := sim.New(s.Topology, s.Options)
	if err != nil {
		return sim.Result{}, s.errorAt(0, err)
	}
	return s.Play(network)
}

// Play takes the steps on a network made from the scenario's topology and
// options, until one fails. If they let no time pass, the network then converges.
func (s *Scenario) Play(network *sim.Network) (sim.Result, error) {
	r := &run{Network: network, random: rand.New(rand.NewPCG(s.Options.Seed, 0x666c6f77))}
	r.named, r.calls = map[string]*sim.Flow{}, map[string]*sim.Call{}
	r.packets, r.radioOn = make([]int, len(s.counters)), make([]time.Duration, len(network.Nodes))
	for index, filter := range s.counters {
		network.Tap(func(packet sim.Packet) {
			if filter.matches(packet) {
				r.packets[index]++
			}
		})
	}
	for _, next := range s.steps {
		err := next.item(r)
		if err = cmp.Or(network.Err(), err); err != nil {
			return network.Result(network.Snapshot()), s.errorAt(next.line, err)
		}
	}
	if network.Now() > 0 {
		return network.Result(network.Snapshot()), nil
	}
	survey, err := network.Converge()
	return network.Result(survey), err
}

func (r *run) mark() {
	r.marked, r.flows = r.Now(), nil
	clear(r.packets)
	for index, node := range r.Nodes {
		r.radioOn[index] = node.RadioOn()
	}
}
