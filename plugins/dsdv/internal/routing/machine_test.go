package routing

import (
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestNewerNumberOverAWorsePathDoesNotFlap(t *testing.T) {
	f := routed(t)
	for sequence := wire.Sequence(12); sequence < 40; sequence += 2 {
		f.hear(right, entry(far, sequence+120, 3*hop))
		f.wantPath(far, left, 3*hop)
		f.pass(3 * time.Second)
		f.hear(left, entry(far, sequence, 2*hop))
	}
}

func TestCheaperPathWithAnOlderNumberIsAwaited(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 8, hop))
	f.hear(left, entry(far, 12, 2*hop))
	f.hear(right, entry(far, 10, hop))
	f.wantPath(far, right, 2*hop)
}

func TestOfferThatMayLeadBackIsNotTaken(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 10, 4*hop))
	f.hear(left, entry(far, 10, 9*hop))
	f.wantPath(far, left, 10*hop)
	f.handle(sdk.NeighborLost{Neighbor: address(left)})
	f.wantNoPath(far)
}

func TestFeasibleOfferRepairsAtOnce(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 10, 2*hop+1))
	f.handle(sdk.NeighborLost{Neighbor: address(left)})
	f.wantPath(far, right, 3*hop+1)
}

func TestPassingOnABreakKeepsForwardingAndSettles(t *testing.T) {
	f := routed(t)
	f.hear(right, lost(far, 11))
	f.pass(time.Second)
	f.hear(right, entry(far, 12, 5*hop))
	f.pass(49 * time.Millisecond)
	f.wantPath(far, left, 3*hop)
	f.pass(time.Millisecond)
	f.wantPath(far, right, 6*hop)
}

func TestOneWayLinkIsNoRoute(t *testing.T) {
	f := running(t)
	f.hear(4, entry(4, 2, 0))
	f.wantNoPath(4)
	if got := f.leaf("/dsdv/neighbors/neighbor[interface=eth0][address=fe80::4]/state/status"); got != "ONE_WAY" {
		t.Errorf("status is %v", got)
	}
}

func TestTwoGoodHopsBeatOneBad(t *testing.T) {
	f := running(t)
	f.handle(sdk.NeighborUp{Neighbor: address(right), Node: right, Inbound: 0.6, Outbound: 0.6})
	f.hear(right, entry(right, 2, 0))
	f.hear(left, entry(right, 2, hop))
	f.wantPath(right, left, 2*hop)
}

func TestRestartedNodePassesAnyEarlierNumber(t *testing.T) {
	for _, earlier := range []wire.Sequence{0, 7, 32700, 32767, 32768, 65534, 65535} {
		f := starting(t, sdk.Start{})
		f.hear(left, entry(self, earlier, hop))
		f.hear(right)
		f.wantSaid(self, earlier.NextEven(), 0)
	}
}

func TestRestartedNodeTakesOnlyNewNumbersAndThenSynchronizes(t *testing.T) {
	f := starting(t, sdk.Start{Restarted: true})
	f.hear(left, entry(far, 10, 4*hop))
	f.hear(right)
	f.wantSaid(far, 10+maxLag+1, wire.Infinity)
	f.wantNoPath(far)
	if f.said[far].Hops == unreachable {
		t.Error("told neighbours to stop forwarding")
	}
	f.pass(5 * time.Second)
	if len(effectsOf[sdk.Synchronized](f)) > 0 {
		t.Fatal("synchronised with a route missing")
	}
	f.hear(right, entry(far, 10+maxLag+2, hop))
	f.wantPath(far, right, 2*hop)
	f.pass(3 * time.Second)
	if len(effectsOf[sdk.Synchronized](f)) != 1 {
		t.Error("did not synchronise")
	}
}

func TestRestartedNodeDistrustsALateOfferThatIsWellAhead(t *testing.T) {
	f := starting(t, sdk.Start{Restarted: true})
	f.hear(left, entry(far, 10, 4*hop))
	f.hear(right)
	f.pass(moment)
	f.hear(left, entry(far, 10+maxLag+2, 4*hop))
	f.hear(right, entry(far, 1000, hop))
	f.wantPath(far, left, 5*hop)
	f.wantSaid(far, 1000+maxLag+1, wire.Infinity)
}

func TestStopSaysGoodbyeUnlessRestarting(t *testing.T) {
	f := routed(t)
	f.handle(sdk.Stop{Restarting: true})
	f.wantSaid(far, 10, 3*hop)
	f.handle(sdk.Stop{})
	f.wantSaid(far, 11, wire.Infinity)
}

func TestDuplicateIsReportedButAnEarlierLifeIsNot(t *testing.T) {
	f := running(t)
	outbid := func() int {
		f.effects = nil
		f.hear(left, wire.Entry{MAC: macOf(77), Node: self, Sequence: f.machine.self.sequence + 2, Metric: hop})
		return len(effectsOf[sdk.DuplicateNode](f))
	}
	if first, second := outbid(), outbid(); first != 0 || second != 1 {
		t.Errorf("reported %d and then %d times, want 0 and 1", first, second)
	}
}

func TestDuplicateNextDoorIsReportedButAnEchoIsNot(t *testing.T) {
	f := running(t)
	f.hear(self, entry(self, 2, 0))
	f.handle(sdk.Packet{From: address(5), Payload: wire.Header{Node: self, MAC: macOf(77)}.Encode(nil)})
	if got := effectsOf[sdk.DuplicateNode](f); len(got) != 1 || !strings.Contains(got[0].Evidence, macOf(77).String()) {
		t.Errorf("reported %+v", got)
	}
}

func TestLargeTableFollowsTheMTUAndStopsAtItsLimit(t *testing.T) {
	f := running(t)
	for node := range sdk.NodeID(MaxRoutes) {
		f.hear(left, entry(100+node, 2, hop))
	}
	f.handle(link(1232))
	f.pass(moment)
	for _, send := range effectsOf[sdk.Send](f) {
		if len(send.Payload) > 1232 {
			t.Fatalf("sent %d bytes", len(send.Payload))
		}
	}
	if refused := f.leaf("/dsdv/state/counters/routes-refused"); len(f.said) != MaxRoutes-1 || refused != uint64(2) {
		t.Errorf("advertised %d entries and refused %v", len(f.said), refused)
	}
}

func TestMalformedPacketIsCounted(t *testing.T) {
	f := running(t)
	f.handle(sdk.Packet{From: address(left), Payload: []byte{1, 2, 3}})
	if len(effectsOf[sdk.Malformed](f)) != 1 || f.leaf("/dsdv/state/counters/messages-malformed") != uint64(1) {
		t.Errorf("effects were %+v", f.effects)
	}
}

func TestTimersAreConfigurable(t *testing.T) {
	f := routed(t)
	f.handle(sdk.Configure{Config: []byte(`{"weft-dsdv:dsdv":{"config":{"advertisement-interval":100,"hold-time":400}}}`)})
	f.pass(400 * time.Millisecond)
	f.wantNoPath(far)
	if sent := len(effectsOf[sdk.Send](f)); sent < 3 {
		t.Errorf("sent %d advertisements in 400 ms", sent)
	}
}

func TestWrongConfigurationNamesItsCause(t *testing.T) {
	for leaves, want := range map[string]string{
		`{"hold-time":4000}`:           "at least 6000",
		`{"advertisement-interval":1}`: "advertisement-interval",
		`{"colour":1}`:                 "colour",
	} {
		_, err := ParseConfig([]byte(`{"weft-dsdv:dsdv":{"config":` + leaves + `}}`))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", leaves, err, want)
		}
	}
}

// congest returns a routed node on a radio that has just had much to say.
func congest(t *testing.T) *fixture {
	f := routed(t)
	radio := link(1452)
	radio.Shared = true
	f.handle(radio)
	for node := range sdk.NodeID(500) {
		f.hear(left, entry(100+node, 2, hop))
	}
	f.pass(moment)
	return f
}

func TestCongestedRadioPacesItsUpdates(t *testing.T) {
	f, sent := congest(t), 0
	for i := range wire.Sequence(1000) {
		f.hear(left, entry(far, 12+4*i, 2*hop), lost(far, 13+4*i))
		f.pass(2 * time.Millisecond)
		sent += len(effectsOf[sdk.Send](f))
	}
	if sent == 0 || sent > 2 {
		t.Errorf("2,000 changes in 2 s took %d messages", sent)
	}
}

func TestCongestedRadioPassesABreakOnlyTowardsItsDestination(t *testing.T) {
	f := congest(t)
	request := lost(far, 11)
	for _, c := range []struct {
		hops uint8
		said wire.Sequence
	}{{hops: 2, said: 10}, {hops: 4, said: 11}} {
		request.Hops = c.hops
		f.hear(right, request)
		f.pass(1100 * time.Millisecond)
		f.wantEntry(far, 10, 3*hop)
		if got := f.said[far].Sequence; got != c.said {
			t.Fatalf("after a break from %d hops, advertised number %d", c.hops, got)
		}
	}
	f.hear(left, entry(far, 12, 2*hop))
	f.pass(1100 * time.Millisecond)
	f.wantSaid(far, 12, 3*hop)
}

func TestOddCollisionLeavesTheMetricAlone(t *testing.T) {
	f := routed(t)
	f.handle(sdk.NeighborUp{Neighbor: address(left), Node: left, Inbound: 0.85, Outbound: 0.9})
	f.wantPath(far, left, 3*hop)
}
