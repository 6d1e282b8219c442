package sim_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/sim/mobility"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestOnlyACrashTakesTheCarrierAway(t *testing.T) {
	s := newStage(t, "line:2", sim.Options{})
	s.Node("2").Hang()
	hung := len(eventsOf[sdk.InterfaceDown](s.puppet("1")))
	s.Node("2").Crash()
	s.Node("2").Boot()
	downs, ups := eventsOf[sdk.InterfaceDown](s.puppet("1")), eventsOf[sdk.InterfaceUp](s.puppet("1"))
	if hung != 0 || len(downs) != 1 || len(ups) != 2 {
		t.Errorf("the neighbour saw %v", s.puppet("1").events)
	}
}

func TestReloadKeepsRoutesAndRestartOnlySavedState(t *testing.T) {
	s := newStage(t, "line:2", sim.Options{})
	s.order("1", s.path("1", "2", "2"), sdk.Save{Data: []byte("kept")})
	old := s.puppet("1")
	s.Node("1").Reload()
	s.wantPath(sim.Probe{}, "1", "2", "1 2")
	reloaded := eventsOf[sdk.Start](s.puppet("1"))[0]
	s.Node("1").Restart()
	s.wantPath(sim.Probe{}, "1", "2", "1 (no-route)")
	restarted := eventsOf[sdk.Start](s.puppet("1"))[0]
	if !reloaded.Restarted || restarted.Restarted || string(restarted.Saved) != "kept" || restarted.Seed == reloaded.Seed {
		t.Errorf("the starts were %+v and %+v", reloaded, restarted)
	}
	if stops := eventsOf[sdk.Stop](old); !slices.Equal(stops, []sdk.Stop{{Restarting: true}}) {
		t.Errorf("the old instance saw %v", stops)
	}
}

func TestConfigurationIsLayeredAndChecked(t *testing.T) {
	parts := topology.Line(4)
	parts.Links = slices.Delete(parts.Links, 1, 2)
	parts.Config = map[string]any{"puppet": map[string]any{"config": map[string]any{"strings": 2}}, "system": "the daemon's"}
	network, err := sim.New(parts, sim.Options{
		Plugin:   puppetPlugin,
		Defaults: func(lowest sdk.NodeID) sim.Config { return sim.Set("/puppet/config/leader", lowest) },
	})
	if err != nil {
		t.Fatal(err)
	}
	s := stage{Network: network, t: t}
	s.run(time.Second)
	if got := string(eventsOf[sdk.Start](s.puppet("4"))[0].Config); got != `{"puppet:puppet":{"config":{"leader":"3","strings":2}}}` {
		t.Errorf("node 4 started with %s", got)
	}
	for path, want := range map[string]string{"/puppet/config/strings": "1..9", "/puppet/config/x": "unknown", "/muppet": "not a protocol"} {
		if err := s.Node("4").Configure(sim.Set(path, 10)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("setting %s gives %v, want %q", path, err, want)
		}
	}
	err = s.Node("4").Configure(sim.Set("/puppet/config/strings", 5)...)
	if got := eventsOf[sdk.Configure](s.puppet("4")); err != nil || len(got) != 1 || !strings.Contains(string(got[0].Config), `"strings":5`) {
		t.Errorf("the changes were %s, and the error %v", got, err)
	}
}

func TestActionWaitsForItsLastAnswer(t *testing.T) {
	s := newStage(t, "line:2", sim.Options{})
	var id uint64
	s.puppet("1").react = func(now time.Duration, event sdk.Event, out *sdk.Effects) {
		switch event := event.(type) {
		case sdk.Action:
			id = event.ID
			out.Add(sdk.ActionResult{ID: id, Output: []byte("1"), More: true})
			out.Add(sdk.SetTimer{At: now + time.Second})
		case sdk.Timer:
			out.Add(sdk.ActionResult{ID: id, Output: []byte("2")})
		}
	}
	if output, err := s.Node("1").Do("bow", ""); string(output) != "2" || err != nil || s.Now() != 1001*time.Millisecond {
		t.Errorf("got %s and %v at %v", output, err, s.Now())
	}
	if _, err := s.Node("2").Do("bow", ""); err == nil {
		t.Error("an action that is never answered succeeded")
	}
}

func TestImpairmentLosesDuplicatesAndReorders(t *testing.T) {
	s := newStage(t, "line:2", sim.Options{})
	s.Impair(sim.Impairment{Loss: 0.3, Duplication: 0.5, Jitter: time.Second})
	for i := range byte(250) {
		s.Node("1").Inject([]byte{i})
	}
	s.run(2 * time.Second)
	var got []byte
	for _, packet := range eventsOf[sdk.Packet](s.puppet("2")) {
		got = append(got, packet.Payload[0])
	}
	distinct := len(slices.Compact(slices.Sorted(slices.Values(got))))
	if distinct < 150 || distinct > 200 || len(got) < distinct+60 || slices.IsSorted(got) {
		t.Errorf("%d packets arrived, %d of them distinct", len(got), distinct)
	}
	if want := (sim.Count{Packets: 250, Bytes: 250 * 49}); s.Control("puppet") != want {
		t.Errorf("counted %+v, want %+v", s.Control("puppet"), want)
	}
}

func TestTraceMovesNodesAndSwitchesThem(t *testing.T) {
	leaving := mobility.Track{Waypoints: []mobility.Waypoint{{}, {Time: 100 * time.Second, Point: mobility.Point{X: 1000}}}}
	late := mobility.Track{Waypoints: []mobility.Waypoint{{}}, Switches: []mobility.Switch{{}, {Time: 5 * time.Second, On: true}}}
	s := newStage(t, "line:2", sim.Options{Mobility: mobility.Trace{leaving, late}, Radio: &medium.Radio{Range: 200}})
	s.order("1", sdk.Radio{Interface: 1})
	for _, c := range []struct {
		at   time.Duration
		want bool
	}{{4, false}, {6, true}, {19, true}, {21, false}} {
		s.run(c.at*time.Second - s.Now())
		if s.Connected(s.Node("1"), s.Node("2")) != c.want {
			t.Errorf("at %v connected is not %t", s.Now(), c.want)
		}
	}
	if asleep, late := s.Node("1").RadioOn(), s.Node("2").RadioOn(); asleep > 10*time.Millisecond || late != 16*time.Second {
		t.Errorf("the radios were on for %v and %v", asleep, late)
	}
}

func TestMisbehaviourStopsTheRun(t *testing.T) {
	for want, effect := range map[string]sdk.Effect{
		"the core refused":     sdk.SetPath{Node: 2},
		"without time passing": sdk.SetTimer{},
	} {
		plugin := puppetPlugin
		plugin.New = func() sdk.Protocol {
			return &puppet{react: func(_ time.Duration, _ sdk.Event, out *sdk.Effects) { out.Add(effect) }}
		}
		network, _ := sim.New(topology.Line(1), sim.Options{Plugin: plugin})
		if err := network.Run(time.Second); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestInterruptStopsTheRun(t *testing.T) {
	interrupt := make(chan struct{})
	close(interrupt)
	network, _ := sim.New(topology.Line(2), sim.Options{Plugin: puppetPlugin, Interrupt: interrupt})
	if err := network.Settle(); !errors.Is(err, sim.ErrInterrupted) {
		t.Errorf("got %v", err)
	}
}

func TestTablesThatKeepChangingNeverSettle(t *testing.T) {
	s := newStage(t, "ring:3", sim.Options{})
	s.puppet("1").react = func(now time.Duration, _ sdk.Event, out *sdk.Effects) {
		out.Add(s.path("1", "2", []string{"2", "3"}[now/time.Second%2]))
		out.Add(sdk.SetTimer{At: now + time.Second})
	}
	s.order("1")
	if err := s.Settle(); err == nil {
		t.Error("the network settled")
	}
}
