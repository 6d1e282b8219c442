package faults_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/sdk"
)

// forgetful is DSDV, except that it never takes a link back that it has lost.
type forgetful struct {
	sdk.Protocol
	lost bool
}

func (f *forgetful) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	switch event.(type) {
	case sdk.InterfaceDown:
		f.lost = true
	case sdk.InterfaceUp:
		if f.lost {
			return
		}
	}
	f.Protocol.Handle(now, event, out)
}

func TestAProtocolThatDoesNotRecoverIsCaught(t *testing.T) {
	plugin := dsdv.Plugin
	plugin.New = func() sdk.Protocol { return &forgetful{Protocol: dsdv.Plugin.New()} }
	options := faults.Options{Sim: sim.Options{Plugin: plugin}}
	failures := faults.RunMany(options, 1, 6, func(int, int) {})
	if len(failures) == 0 {
		t.Fatal("no seed failed")
	}
	first := failures[0]
	if again := faults.Run(options, first.Seed); again == nil || again.Error() != first.Err.Error() {
		t.Errorf("seed %d failed with %v, and on replay with %v", first.Seed, first.Err, again)
	}
}

func TestChecksAreHeeded(t *testing.T) {
	broken := errors.New("broken")
	nodesStayOn := func(network *sim.Network) error {
		for _, node := range network.Nodes {
			if !node.On() {
				return broken
			}
		}
		return nil
	}
	base := sim.Options{Plugin: dsdv.Plugin}
	for name, c := range map[string]struct {
		options faults.Options
		want    error
	}{
		"an invariant sees a crash": {faults.Options{Sim: base, Invariants: []faults.Check{nodesStayOn}}, broken},
		"all is repaired at last":   {faults.Options{Sim: base, Settled: []faults.Check{nodesStayOn}}, nil},
		"a last check can fail":     {faults.Options{Sim: base, Settled: []faults.Check{func(*sim.Network) error { return broken }}}, broken},
	} {
		if err := faults.Run(c.options, 1); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestEveryKindOfFaultStrikes(t *testing.T) {
	var log strings.Builder
	if err := faults.Run(faults.Options{Sim: sim.Options{Plugin: dsdv.Plugin, Log: &log}, Count: 100}, 1); err != nil {
		t.Fatal(err)
	}
	for _, word := range []string{"cut", "mend", "silence", "loss", "crash", "hang", "boot", "reload", "impair"} {
		if !strings.Contains(log.String(), " "+word+" ") {
			t.Errorf("there was no %s", word)
		}
	}
}
