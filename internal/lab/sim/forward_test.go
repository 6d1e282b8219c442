package sim_test

import (
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/plugins/sdk"
)

// protectedRing sends from 1 to 3 by way of 2, whose backup is to re-mark the
// packet and send it back round the ring.
func protectedRing(t *testing.T, options sim.Options) stage {
	s := newStage(t, "ring:4", options)
	for _, node := range s.Nodes {
		s.order(node.Name, sdk.SetPlanes{Planes: []sdk.Plane{{Name: "back", DSCP: 7}}})
	}
	s.route("1", "3", "2")
	protected := s.path("2", "3", "3", "1")
	protected.NextHops[1].Plane = "back"
	s.order("2", protected, sdk.Watch{Neighbor: s.neighbor("2", "3")})
	back := s.path("1", "3", "4")
	back.Plane = "back"
	s.order("1", back)
	s.route("4", "3", "3")
	return s
}

func TestTraceFollowsPlanesAndBackups(t *testing.T) {
	s := protectedRing(t, sim.Options{})
	s.wantPath(sim.Probe{Plane: "back"}, "1", "3", "1 4 3")
	s.wantPath(sim.Probe{DeadLinks: []*sim.Link{s.Link("2", "3")}}, "1", "3", "1 2 1 4 3")
	s.wantPath(sim.Probe{DeadNodes: []*sim.Node{s.Node("2")}}, "1", "3", "1 (no-route)")
	s.wantPath(sim.Probe{}, "1", "3", "1 2 3")
	s.Link("2", "3").Silence()
	s.wantPath(sim.Probe{}, "1", "3", "1 2 3 (lost)")
}

func TestLossThroughAFailure(t *testing.T) {
	for name, c := range map[string]struct {
		fail        func(*sim.Link)
		bfd         time.Duration
		least, most int
	}{
		"a cut loses what is on the wire":      {(*sim.Link).Cut, 0, 0, 1},
		"silence lasts until BFD notices":      {(*sim.Link).Silence, 10 * time.Millisecond, 20, 31},
		"silence without BFD is never noticed": {(*sim.Link).Silence, 0, 500, 502},
	} {
		s := protectedRing(t, sim.Options{BFD: c.bfd})
		flow := s.send("1", "3", sim.Traffic{Count: 1000, Interval: time.Millisecond})
		s.run(500 * time.Millisecond)
		c.fail(s.Link("2", "3"))
		s.run(time.Second)
		if lost := flow.Drops[sim.Lost]; lost < c.least || lost > c.most || flow.Delivered != 1000-lost || flow.Looped > 0 {
			t.Errorf("%s: %+v", name, sim.Summarize(flow))
		}
	}
}

func TestDelayIsPropagationAndSending(t *testing.T) {
	s := protectedRing(t, sim.Options{Rate: 1_000_000, Delay: 5 * time.Millisecond})
	flow := s.send("1", "3", sim.Traffic{Size: 972})
	s.run(time.Second)
	if want := 2 * (5 + 8) * time.Millisecond; flow.MeanDelay() != want || flow.Hops != 2 || !flow.Done() {
		t.Errorf("%+v, want a delay of %v", sim.Summarize(flow), want)
	}
}

func TestLoopsAreFoundAndEndAtTheHopLimit(t *testing.T) {
	s := newStage(t, "line:3", sim.Options{})
	s.route("1", "3", "2")
	if err := sim.LoopFree(s.Network); err != nil {
		t.Fatal(err)
	}
	s.route("2", "3", "1")
	if survey := s.Survey(); sim.LoopFree(s.Network) == nil || survey.Loops != 2 || survey.Pairs != 6 || survey.Err() == nil {
		t.Errorf("the loop was missed: %+v", survey)
	}
	flow := s.send("1", "3", sim.Traffic{HopLimit: 10})
	s.run(time.Second)
	if flow.Looped != 1 || flow.Drops[sim.HopLimit] != 1 || flow.Transmitted.Packets != 10 {
		t.Errorf("%+v after %d hops", sim.Summarize(flow), flow.Transmitted.Packets)
	}
}

func TestStretchComparesWithTheCheapestPath(t *testing.T) {
	s := newStage(t, "ring:3", sim.Options{})
	s.Link("1", "3").SetCost(5)
	s.route("1", "3", "3")
	s.route("1", "2", "2")
	if survey := s.Survey(); survey.Reachable != 2 || survey.MaxStretch != 2.5 || survey.MeanStretch != 1.75 {
		t.Errorf("%+v", survey)
	}
}

func onDemand(t *testing.T, spec string) stage {
	plugin := puppetPlugin
	plugin.OnDemand = true
	return newStage(t, spec, sim.Options{Plugin: plugin})
}

func TestPacketsWaitForAPathAndThenKeepItInUse(t *testing.T) {
	s := onDemand(t, "line:2")
	flow := s.send("1", "2", sim.Traffic{Count: 35, Interval: 100 * time.Millisecond})
	s.run(450 * time.Millisecond)
	if needed := eventsOf[sdk.PathNeeded](s.puppet("1")); len(needed) != 1 || flow.Pending() != 5 {
		t.Fatalf("asked %v with %d packets waiting", needed, flow.Pending())
	}
	s.route("1", "2", "2")
	s.run(10 * time.Second)
	if used := eventsOf[sdk.PathInUse](s.puppet("1")); flow.Delivered != 35 || len(used) != 3 || flow.Delays[0] < 450*time.Millisecond {
		t.Errorf("%+v, with %d reports of use", sim.Summarize(flow), len(used))
	}
}

func TestWaitingPacketsAreAccountedFor(t *testing.T) {
	s := onDemand(t, "line:3")
	refused, crashed := s.send("1", "2", sim.Traffic{}), s.send("3", "2", sim.Traffic{})
	s.order("1", sdk.NoPath{Node: 2})
	s.Node("3").Crash()
	if refused.Drops[sim.NoRoute] != 1 || crashed.Drops[sim.Lost] != 1 {
		t.Errorf("the drops are %v and %v", refused.Drops, crashed.Drops)
	}
}

func TestSurveyMakesOnDemandProtocolsSearch(t *testing.T) {
	s := onDemand(t, "ring:3")
	for _, node := range s.Nodes {
		s.puppet(node.Name).react = func(_ time.Duration, event sdk.Event, out *sdk.Effects) {
			if needed, ok := event.(sdk.PathNeeded); ok {
				to := s.NodeByID(needed.Node).Name
				out.Add(s.path(node.Name, to, to))
			}
		}
	}
	if before, after := s.Snapshot(), s.Survey(); before.Reachable != 0 || after.Reachable != 6 {
		t.Errorf("%d pairs before and %d after", before.Reachable, after.Reachable)
	}
}

func TestFailedUnicastOnARadioLosesTheNeighbour(t *testing.T) {
	for name, send := range map[string]func(stage){
		"data":    func(s stage) { s.send("1", "2", sim.Traffic{}) },
		"control": func(s stage) { s.order("1", sdk.Send{To: s.neighbor("1", "2"), Payload: []byte{1}}) },
	} {
		s := newStage(t, "ring:3", sim.Options{Radio: &medium.Radio{}})
		s.route("1", "2", "2", "3")
		s.route("3", "2", "2")
		s.Link("1", "2").Cut()
		s.wantPath(sim.Probe{}, "1", "2", "1 2 (lost)")
		send(s)
		s.run(time.Second)
		want := sdk.NeighborLost{Neighbor: s.neighbor("1", "2"), Reason: sdk.LostTransmission}
		if got := eventsOf[sdk.NeighborLost](s.puppet("1")); len(got) != 1 || got[0] != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
		s.wantPath(sim.Probe{}, "1", "2", "1 3 2")
	}
}

func TestSelectingAnotherProtocolMovesTheTraffic(t *testing.T) {
	s := newStage(t, "ring:3", sim.Options{})
	s.route("1", "2", "2")
	s.route("3", "2", "2")
	node, understudy := s.Node("1"), puppetPlugin
	understudy.Name, understudy.Port = "understudy", 7001
	understudy.New = func() sdk.Protocol { return &puppet{orders: sdk.Effects{s.path("1", "2", "3")}} }
	if err := node.Attach(understudy); err != nil {
		t.Fatal(err)
	}
	s.wantPath(sim.Probe{}, "1", "2", "1 2")
	if node.Detach("puppet") == nil || node.Select("understudy") != nil || node.Detach("puppet") != nil {
		t.Fatal("only a protocol that is not selected may be detached")
	}
	s.wantPath(sim.Probe{}, "1", "2", "1 3 2")
	node.Restart()
	s.wantPath(sim.Probe{}, "1", "2", "1 3 2")
}
