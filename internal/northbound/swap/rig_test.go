package swap_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simswap"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/northbound/swap"
)

// anycast lies behind two nodes, as a default route from two borders does.
var anycast = netip.MustParsePrefix("192.0.2.0/24")

// rig is a converged network that is watched for loops and black holes.
type rig struct {
	*sim.Network
	t        *testing.T
	operator *simswap.Network
	flows    []*sim.Flow
}

func newRig(t *testing.T, shape *topology.Topology, protocol string) *rig {
	t.Helper()
	first, err := catalog.Find(protocol)
	if err != nil {
		t.Fatal(err)
	}
	network := simtest.New(t, shape, simswap.Options(first, sim.Options{Seed: 1}))
	network.Nodes[0].AddPrefixes(anycast)
	network.Nodes[len(network.Nodes)/2].AddPrefixes(anycast)
	simtest.Converge(t, network)
	return &rig{Network: network, t: t, operator: simswap.New(network, 1)}
}

// detours is a ring on which hop counts and costs disagree, so that protocols do.
func detours(t *testing.T) *topology.Topology {
	shape := simtest.Load(t, "ring:7")
	shape.Links[1].Cost = 50
	return shape
}

// watch sends traffic between all pairs, and traces every pair in every plane
// whenever a table has changed.
func (r *rig) watch() *rig {
	for pair := range r.Pairs() {
		r.flows = append(r.flows, r.Send(sim.Traffic{From: pair.From, To: pair.To, Interval: time.Second}))
	}
	r.run(5 * time.Second)
	r.OnChange(r.traceAll)
	return r
}

func (r *rig) traceAll() error {
	for _, from := range r.Nodes {
		if path := (sim.Probe{}).TraceAddr(from, anycast.Addr().Next()); path.Outcome == sim.Loop {
			return fmt.Errorf("traffic for %s takes %s", anycast, path)
		}
		for _, plane := range from.Planes() {
			for _, to := range r.Nodes {
				if path := (sim.Probe{Plane: plane}).Trace(from, to); !path.Delivered() && r.Connected(from, to) {
					return fmt.Errorf("traffic for %s in plane %s takes %s", to, plane, path)
				}
			}
		}
	}
	return nil
}

func (r *rig) run(span time.Duration) {
	r.t.Helper()
	if err := r.Run(span); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) mustSwap(options swap.Options) {
	r.t.Helper()
	if err := swap.Run(r.t.Context(), r.operator, options); err != nil {
		r.t.Fatal(err)
	}
}

// expect requires that a protocol alone is left, and that no packet was lost.
func (r *rig) expect(protocol string) {
	r.t.Helper()
	r.run(10 * time.Second)
	for _, node := range r.Nodes {
		for _, name := range catalog.Names() {
			if runs := node.ProtocolNamed(name) != nil; node.On() && runs != (name == protocol) {
				r.t.Errorf("on node %s, %s runs: %v", node, name, runs)
			}
		}
	}
	if total := sim.Summarize(r.flows...); len(total.Drops) > 0 || total.Sent > 0 && total.Delivered < total.Sent-len(r.flows) {
		r.t.Errorf("%d of %d packets arrived; dropped: %v", total.Delivered, total.Sent, total.Drops)
	}
}

// atWave returns a progress function that acts once, when a wave is complete.
func atWave(wave int, act func()) func(swap.Progress) {
	return func(progress swap.Progress) {
		if progress.Phase == swap.Switching && progress.Wave == wave {
			act()
		}
	}
}
