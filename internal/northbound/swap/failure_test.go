package swap_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/northbound/swap"
)

var errUnreachable = errors.New("no answer")

// bothWays tests from a protocol that counts hops to one with costs and planes, and back.
func bothWays(t *testing.T, test func(t *testing.T, r *rig, from, to string)) {
	for from, to := range map[string]string{"wpan": "ptdn", "ptdn": "wpan"} {
		t.Run(from+"-"+to, func(t *testing.T) {
			t.Parallel()
			test(t, newRig(t, detours(t), from).watch(), from, to)
		})
	}
}

func (r *rig) mustFail(ctx context.Context, options swap.Options, words ...string) {
	r.t.Helper()
	err := swap.Run(ctx, r.operator, options)
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			r.t.Fatalf("got %v, want an error with %q", err, word)
		}
	}
}

// vanish lets a number of further calls through, and no more.
func (r *rig) vanish(calls int) {
	r.operator.Intercept = func(*sim.Node) error {
		if calls--; calls < 0 {
			return errUnreachable
		}
		return nil
	}
}

func (r *rig) abandonAt(wave int, to string) {
	r.t.Helper()
	r.mustFail(r.t.Context(), swap.Options{To: to, Progress: atWave(wave, func() { r.vanish(len(r.Nodes) + 3) })}, "no answer")
	r.operator.Intercept = nil
}

func TestAbortReturnsInOrder(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, from, to string) {
		for wave := 1; wave <= 3; wave++ {
			ctx, cancel := context.WithCancel(t.Context())
			r.mustFail(ctx, swap.Options{To: to, Progress: atWave(wave, cancel)}, "stopped", "returned to "+from)
			r.expect(from)
		}
	})
}

func TestUnreachableNodeIsWaitedFor(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, from, to string) {
		r.mustFail(t.Context(), swap.Options{To: to, Progress: atWave(3, func() {
			r.operator.Intercept = func(node *sim.Node) error { return map[string]error{"3": errUnreachable}[node.Name] }
		})}, "node 3: no answer", "returns by itself")
		r.expect(from)
	})
}

func TestNodesReturnWithoutTheirOperator(t *testing.T) {
	bothWays(t, func(_ *testing.T, r *rig, from, to string) {
		r.abandonAt(2, to)
		r.run(swap.DefaultLease)
		r.expect(from)
	})
}

func TestSecondRunFinishesOrUndoes(t *testing.T) {
	bothWays(t, func(_ *testing.T, r *rig, from, to string) {
		for _, next := range []string{from, "dsdv"} {
			r.abandonAt(2, to)
			r.mustSwap(swap.Options{To: next})
			r.expect(next)
		}
		r.abandonAt(2, to)
		r.run(swap.DefaultLease + time.Second)
		r.mustSwap(swap.Options{To: to})
		r.expect(to)
	})
}

func TestOperatorVanishesWhileCommitting(t *testing.T) {
	bothWays(t, func(t *testing.T, r *rig, from, to string) {
		r.mustFail(t.Context(), swap.Options{To: to, Progress: func(progress swap.Progress) {
			if progress.Phase == swap.Verifying {
				r.vanish(len(r.Nodes) + 3)
			}
		}}, "no answer")
		r.run(swap.DefaultLease)
		r.expect(from)
	})
}

func TestOperatorVanishesWhileRetiring(t *testing.T) {
	for _, from := range catalog.Names()[1:] {
		t.Run(from, func(t *testing.T) {
			t.Parallel()
			r, to := newRig(t, detours(t), from).watch(), catalog.Names()[0]
			r.mustFail(t.Context(), swap.Options{To: to, Progress: func(progress swap.Progress) {
				if progress.Phase == swap.Retiring {
					r.vanish(1)
				}
			}}, "run the swap again")
			r.run(swap.DefaultLease)
			r.expect(to)
		})
	}
}

func TestProtocolThatFallsShortCarriesNothing(t *testing.T) {
	r := newRig(t, detours(t), "wpan").watch()
	r.Drop(func(packet sim.Packet) bool { return packet.Protocol == "dsdv" && packet.From.Name == "4" })
	r.mustFail(t.Context(), swap.Options{To: "dsdv", Patience: 20 * time.Second, Progress: atWave(1, t.Fail)}, "dsdv lacks", "returned to wpan")
	r.expect("wpan")
}

func TestPathsThatChangeBetweenWavesAreFollowed(t *testing.T) {
	r := newRig(t, detours(t), "wpan")
	r.mustSwap(swap.Options{To: "ptdn", Progress: atWave(2, func() {
		r.Links[1].SetCost(1)
		r.Links[4].SetCost(50)
		r.run(5 * time.Second)
	})})
	r.watch().expect("ptdn")
}

func TestCrashedNodeIsNotWaitedForLong(t *testing.T) {
	r := newRig(t, detours(t), "dsdv")
	began := r.Now()
	r.mustFail(t.Context(), swap.Options{To: "ptdn", Lease: time.Hour, Progress: atWave(2, r.Node("3").Crash)}, "node 3")
	if took := r.Now() - began; took > 5*time.Minute {
		t.Errorf("the return took %v", took)
	}
	r.expect("dsdv")
}

func TestLaterRunTakesOver(t *testing.T) {
	r := newRig(t, detours(t), "wpan").watch()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := swap.Run(ctx, r.operator, swap.Options{To: "ptdn", Progress: atWave(1, func() { r.abandonAt(1, "ptdn") })})
	if !errors.Is(err, swap.ErrTakenOver) {
		t.Errorf("got %v", err)
	}
}

func TestChecksChangeNothing(t *testing.T) {
	r := newRig(t, detours(t), "dsdv")
	r.Tap(func(packet sim.Packet) {
		if packet.Protocol == "ptdn" {
			t.Fatal("ptdn was started")
		}
	})
	r.mustSwap(swap.Options{To: "ptdn", DryRun: true})
	r.mustSwap(swap.Options{To: "dsdv"})
	r.mustFail(t.Context(), swap.Options{To: "ospf"}, `lacks the routing plugin "ospf"`, "nothing was changed")
	r.vanish(3)
	r.mustFail(t.Context(), swap.Options{To: "ptdn"}, "no answer", "nothing was changed")
	r.expect("dsdv")
}
