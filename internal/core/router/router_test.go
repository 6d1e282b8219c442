package router_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

var (
	neighbor = sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::2")}
	node2    = netip.MustParseAddr("10.255.0.2")
)

// bench is a router with one link and one protocol, and its driver.
type bench struct {
	*router.Router
	info              sdk.Info
	now               time.Duration
	events            []sdk.Event
	calls             []string
	released, refused int
}

func (b *bench) Deliver(_ string, event sdk.Event) { b.events = append(b.events, event) }
func (b *bench) Program(forwarding.Changes)        { b.calls = append(b.calls, "program") }
func (b *bench) Release(router.Held)               { b.released++ }
func (b *bench) Refuse(router.Held)                { b.refused++ }
func (b *bench) Perform(string, sdk.Effect)        {}
func (b *bench) Watch(_ sdk.Neighbor, on bool)     { b.calls = append(b.calls, fmt.Sprint("watch ", on)) }

func (b *bench) Send(port uint16, _ sdk.Neighbor, _ []byte) {
	if port == b.info.Port {
		b.calls = append(b.calls, "send")
	}
}

func newBench(onDemand bool) *bench {
	b := &bench{info: sdk.Info{Name: "test", Port: 9, OnDemand: onDemand}}
	b.Router = router.New(router.Settings{Node: 1, Pools: rib.DefaultPools()}, 1, b)
	b.InterfaceUp(0, sdk.Interface{Index: 1, MaxPayload: 1200})
	b.Attach(0, b.info, sdk.Start{})
	b.apply()
	b.events, b.calls = nil, nil
	return b
}

func (b *bench) apply(effects ...sdk.Effect) {
	b.Apply(b.now, b.info.Name, effects)
	b.Flush(b.now)
}

func (b *bench) run(duration time.Duration) {
	end := b.now + duration
	for b.Deadline() <= end {
		b.now = max(b.now, b.Deadline())
		b.Flush(b.now)
	}
	b.now = end
}

func (b *bench) count(event sdk.Event) (n int) {
	for _, seen := range b.events {
		if fmt.Sprintf("%#v", seen) == fmt.Sprintf("%#v", event) {
			n++
		}
	}
	return n
}

func pathTo(node sdk.NodeID) sdk.SetPath {
	return sdk.SetPath{Node: node, NextHops: []sdk.NextHop{{Neighbor: neighbor}}}
}

func TestPathsAreProgrammedBeforePacketsLeave(t *testing.T) {
	b := newBench(false)
	if b.apply(sdk.Send{To: neighbor}, pathTo(2)); !slices.Equal(b.calls, []string{"program", "send"}) {
		t.Errorf("the driver saw %v", b.calls)
	}
}

func TestADeadProtocolsPathsStayUntilItsSuccessorSynchronises(t *testing.T) {
	b := newBench(false)
	b.apply(pathTo(2), pathTo(3), sdk.Watch{Neighbor: neighbor})
	b.Suspend(b.now, "test")
	b.run(10 * time.Second)
	b.Attach(b.now, b.info, sdk.Start{})
	if b.apply(pathTo(2), sdk.Watch{Neighbor: neighbor}); !b.RIB().Reaches("test", 3) || !b.events[0].(sdk.Start).Restarted {
		t.Fatalf("the stale path went early, or the successor was not told: %v", b.events)
	}
	b.apply(sdk.Synchronized{})
	if b.run(time.Hour); b.RIB().Reaches("test", 3) || !b.RIB().Reaches("test", 2) {
		t.Errorf("nodes after synchronising: %v", b.RIB().Nodes())
	}
	if slices.Contains(b.calls, "watch false") {
		t.Error("BFD was interrupted")
	}
}

func TestADeadProtocolsPathsGoAfterTheGraceTime(t *testing.T) {
	b := newBench(false)
	b.apply(pathTo(2))
	b.Suspend(b.now, "test")
	if b.run(router.DefaultGrace - time.Second); !b.RIB().Reaches("test", 2) {
		t.Fatal("the path went early")
	}
	if b.run(time.Second); b.RIB().Reaches("test", 2) {
		t.Error("the path stayed")
	}
}

func TestInvalidEffectsAreCountedAndLeftOut(t *testing.T) {
	b := newBench(false)
	undeclared := pathTo(3)
	undeclared.Plane = "nowhere"
	invalid := []sdk.Effect{
		pathTo(1), undeclared, sdk.SetPath{Node: 2},
		sdk.Send{To: neighbor, Payload: make([]byte, 1201)},
		sdk.SetPlanes{Planes: []sdk.Plane{{Name: "high", DSCP: 64}}},
		sdk.SetRoutes{Prefixes: []netip.Prefix{netip.MustParsePrefix("224.0.0.0/4")}},
		sdk.Announce{Prefix: netip.MustParsePrefix("192.0.2.1/24")},
	}
	b.apply(invalid...)
	if status, _ := b.Status("test"); int(status.Invalid) != len(invalid) || len(b.calls) > 0 {
		t.Errorf("%d of %d were refused, and the driver saw %v", status.Invalid, len(invalid), b.calls)
	}
}

func TestTimersRunOutInOrderAndCanBeMoved(t *testing.T) {
	b := newBench(false)
	b.apply(sdk.SetTimer{ID: 1, At: 5}, sdk.SetTimer{ID: 2, At: 7}, sdk.SetTimer{ID: 3, At: 6}, sdk.SetTimer{ID: 1, At: 7}, sdk.CancelTimer{ID: 3})
	if b.run(time.Second); !slices.Equal(b.events, []sdk.Event{sdk.Timer{ID: 2}, sdk.Timer{ID: 1}}) {
		t.Errorf("got %v", b.events)
	}
}

func TestALostNeighbourIsBackOnceHeard(t *testing.T) {
	b := newBench(false)
	b.apply(pathTo(2))
	if b.NeighborLost(0, neighbor, sdk.LostTransmission); b.RIB().Reaches("test", 2) {
		t.Fatal("the lost neighbour still carries traffic")
	}
	if b.Receive(0, 9, sdk.Packet{From: neighbor}); !b.RIB().Reaches("test", 2) {
		t.Error("the neighbour stayed lost")
	}
}

func TestHeldPacketsAskOnceASecondAndLeaveWithAPath(t *testing.T) {
	b := newBench(true)
	for range 25 {
		b.Hold(b.now, router.Held{Destination: node2, Size: 100})
		b.run(100 * time.Millisecond)
	}
	if asked := b.count(sdk.PathNeeded{Node: 2}); asked != 3 || b.released+b.refused > 0 {
		t.Fatalf("asked %d times; %d released, %d refused", asked, b.released, b.refused)
	}
	if b.apply(pathTo(2)); b.released != 25 {
		t.Errorf("%d released", b.released)
	}
}

func TestHeldPacketsAreBoundedInBytesAndTime(t *testing.T) {
	b := newBench(true)
	held := 0
	for b.Hold(0, router.Held{Destination: node2, Size: 1024}) {
		held++
	}
	b.Hold(0, router.Held{Destination: node2.Next(), Size: 1})
	b.run(time.Second)
	if b.apply(sdk.NoPath{Node: 3}); b.refused != 1 {
		t.Fatalf("%d were refused when the protocol gave up", b.refused)
	}
	if b.run(router.HoldTime); held != router.MaxHeldBytesPerHost/1024 || b.refused != held+1 {
		t.Errorf("%d held, %d refused", held, b.refused)
	}
}

func TestAWatcherFollowsTheDomainAndItsGateways(t *testing.T) {
	b := newBench(false)
	host := netip.PrefixFrom(node2, 32)
	b.apply(sdk.WatchDomain{}, sdk.Resolve{Addr: node2})
	b.apply(pathTo(2))
	b.InterfaceDown(0, 1)
	b.apply()
	for event, want := range map[sdk.Event]int{
		sdk.DomainRoute{Prefix: host, Reachable: true, Origin: 2}: 1,
		sdk.DomainRoute{Prefix: host}:                             1,
		sdk.Resolution{Addr: node2, Reachable: true}:              1,
		sdk.Resolution{Addr: node2}:                               2,
	} {
		if got := b.count(event); got != want {
			t.Errorf("%+v came %d times, want %d", event, got, want)
		}
	}
}

func TestAWatcherLosesNothingToAnIdlePathOrASwap(t *testing.T) {
	b := newBench(true)
	gone := sdk.DomainRoute{Prefix: netip.PrefixFrom(node2, 32)}
	b.apply(sdk.WatchDomain{}, pathTo(2))
	if b.apply(sdk.WithdrawPath{Node: 2}); b.count(gone) > 0 {
		t.Error("the node went with its idle path")
	}
	b.Attach(b.now, sdk.Info{Name: "proactive"}, sdk.Start{})
	b.RIB().Activate("proactive")
	if b.apply(); b.count(gone) != 1 || b.count(sdk.DomainRoute{Prefix: rib.DefaultPools().IPv4}) > 0 {
		t.Errorf("the node should have gone, and the pool stayed: %+v", b.events)
	}
}

func TestOnlySoManyLostNeighboursAreRemembered(t *testing.T) {
	b := newBench(false)
	for i := range uint32(1024 + 5) {
		lost := sdk.Neighbor{Interface: 1 + i, Addr: neighbor.Addr}
		b.apply(sdk.Watch{Neighbor: lost})
		b.NeighborLost(time.Duration(i), lost, sdk.LostBFD)
	}
	b.apply(sdk.SetPath{Node: 2, NextHops: []sdk.NextHop{{Neighbor: neighbor}}})
	b.RIB().Activate("test")
	if forgotten := b.Counters().ProbesRefused; forgotten != 5 || !b.RIB().Reaches("test", 2) {
		t.Errorf("%d were forgotten; the first among them: %t", forgotten, b.RIB().Reaches("test", 2))
	}
}

func TestAFailureThatTrailsItsWatchLosesNoNeighbor(t *testing.T) {
	b := newBench(false)
	b.RIB().Activate("test")
	watch, end := sdk.Watch{Neighbor: neighbor}, sdk.Watch{Neighbor: neighbor, Stop: true}
	b.apply(pathTo(2), watch)
	b.NeighborLost(0, neighbor, sdk.LostBFD)
	if b.apply(); b.RIB().Reaches("test", 2) {
		t.Error("a watched neighbour carries traffic after BFD has failed")
	}
	b.apply(end)
	b.NeighborLost(0, neighbor, sdk.LostBFD)
	if b.apply(); !b.RIB().Reaches("test", 2) {
		t.Error("the neighbour is lost, and nothing is left to report its return")
	}
}
