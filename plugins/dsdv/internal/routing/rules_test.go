package routing

import (
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestRule6221aLinkLayerCreatesARoute(t *testing.T) {
	f := running(t)
	f.meet(4)
	f.wantPath(4, 4, hop)
}

func TestRule6221bAdvertisementCreatesARoute(t *testing.T) {
	f := running(t)
	f.hear(left, entry(far, 10, 2*hop))
	f.wantPath(far, left, 3*hop)
	f.wantSaid(far, 10, 3*hop)
	if hops := f.said[far].Hops; hops != 3 {
		t.Errorf("advertised %d hops, want 3", hops)
	}
}

func TestRule6222a1NewNeighborOffersItselfWithoutANumber(t *testing.T) {
	f := routed(t)
	f.meet(far)
	f.wantSaid(far, 10, hop)
}

func TestRule6222a2BrokenLinkOffersInfinity(t *testing.T) {
	f := running(t)
	f.hear(left, entry(left, 20, 0))
	f.handle(sdk.InterfaceDown{Index: 1})
	f.wantEntry(left, 21, wire.Infinity)
	f.wantNoPath(left)
}

func TestRule6222a3OnlyADifferingEntryChangesAnything(t *testing.T) {
	f := routed(t)
	f.effects = nil
	f.hear(left, entry(far, 10, 2*hop))
	if len(f.effects) > 0 {
		t.Fatalf("the same entry caused %+v", f.effects)
	}
	f.hear(left, entry(far, 12, hop))
	f.wantEntry(far, 12, 2*hop)
}

func TestRule6222a4HoldTimerOffersInfinity(t *testing.T) {
	f := routed(t)
	f.pass(12*time.Second - moment - time.Millisecond)
	f.wantPath(far, left, 3*hop)
	f.pass(time.Millisecond)
	f.wantNoPath(far)
	f.wantSaid(far, 11, wire.Infinity)

	f.hear(left, entry(far, 12, 2*hop)) // 6.1 b
	f.wantPath(far, left, 3*hop)
}

func TestRule6222b1OlderNumberKeepsTheEntry(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 8, hop))
	f.hear(left, entry(far, 8, hop), lost(far, 9))
	f.wantPath(far, left, 3*hop)
	f.wantEntry(far, 10, 3*hop)
}

func TestRule6222b2NewerEvenNumberUpdatesTheEntry(t *testing.T) {
	f := routed(t)
	f.hear(left, entry(far, 12, 5*hop))
	f.wantEntry(far, 12, 6*hop)
	f.hear(right, entry(far, 16, 4*hop))
	f.wantEntry(far, 16, 5*hop)
	f.wantPath(far, right, 5*hop)
}

func TestRule6222b3NewerOddNumberIsTakenForAnotherNode(t *testing.T) {
	f := routed(t)
	f.hear(right, lost(far, 13))
	f.wantSaid(far, 13, wire.Infinity)
}

func TestRule6222b3NewerOddNumberIsPassedByItsOwner(t *testing.T) {
	f := running(t)
	broken := f.machine.self.sequence + 5
	f.hear(left, lost(self, broken))
	f.wantSaid(self, broken+1, 0)
}

func TestRule6222b4SameNumberWithLowerMetricUpdates(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 10, hop))
	f.wantPath(far, right, 2*hop)
	f.wantSaid(far, 10, 2*hop)
}

func TestRule6222b4SameNumberWithHigherMetricFromTheNextHopUpdates(t *testing.T) {
	f := routed(t)
	f.hear(left, entry(far, 10, 7*hop))
	f.wantPath(far, left, 8*hop)
	f.wantSaid(far, 10, 8*hop)
}

func TestRule6222b4SameNumberWithHigherMetricFromAnotherIsIgnored(t *testing.T) {
	f := routed(t)
	f.hear(right, entry(far, 10, 3*hop))
	f.wantPath(far, left, 3*hop)
}

func TestRule6222c1InfinityCountsOnlyFromTheNextHop(t *testing.T) {
	f := routed(t)
	f.handle(sdk.NeighborLost{Neighbor: address(right)})
	f.wantPath(far, left, 3*hop)
	f.handle(sdk.NeighborLost{Neighbor: address(left)})
	f.wantNoPath(far)
	f.wantEntry(far, 11, wire.Infinity)
}

func TestRule6222c2LowerMetricWithoutANumberUpdates(t *testing.T) {
	f := routed(t)
	f.meet(far)
	f.wantPath(far, far, hop)
}

func TestRule6222c3HigherMetricWithoutANumberCountsOnlyFromTheNextHop(t *testing.T) {
	f := routed(t)
	f.handle(sdk.NeighborUp{Neighbor: address(far), Node: far, Inbound: 0.5, Outbound: 0.5})
	f.wantPath(far, left, 3*hop)
	f.handle(sdk.NeighborUp{Neighbor: address(left), Node: left, Inbound: 0.625, Outbound: 1})
	f.wantPath(far, left, 3*hop+hop*6/10)
	f.wantEntry(far, 10, 3*hop+hop*6/10)
}

func TestRule6223aInfinityDeletesTheRoute(t *testing.T) {
	f := routed(t)
	f.hear(left, lost(far, 11))
	f.pass(grace)
	f.wantNoPath(far)
	f.hear(right, entry(far, 10, hop))
	f.wantNoPath(far)
}

func TestRule6223bAbsentNodeIsDeleted(t *testing.T) {
	f := routed(t)
	for i := range wire.Sequence(30) {
		f.hear(left, entry(left, 2*i, 0))
		f.pass(3 * time.Second)
	}
	f.wantNoPath(far)
	if f.machine.table.find(far) != nil {
		t.Error("the entry outlived its hold-down")
	}
}

func TestRule6213abBrokenLinkAddsOneToEveryRouteOverIt(t *testing.T) {
	f := routed(t)
	f.hear(left, entry(left, 20, 0))
	f.handle(sdk.NeighborLost{Neighbor: address(left)})
	f.wantSaid(left, 21, wire.Infinity)
	f.wantSaid(far, 11, wire.Infinity)
}

func TestRule6213cOnlyTheOriginatorAddsTwo(t *testing.T) {
	f := routed(t)
	own := f.said[self].Sequence
	f.pass(3 * time.Second)
	f.wantSaid(self, own+2, 0)
	f.wantSaid(far, 10, 3*hop)
	if own.Broken() {
		t.Errorf("the first number, %d, is odd", own)
	}
}

func TestRule6212bChangeIsIncrementalAndRestartsThePeriod(t *testing.T) {
	f := routed(t)
	f.pass(2 * time.Second)
	f.hear(left, entry(7, 2, hop))
	f.pass(3*time.Second - time.Millisecond)
	if sent := effectsOf[sdk.Send](f); len(sent) != 1 || len(f.decode(sent[0])) != 1 {
		t.Fatalf("sent %+v, want the one new entry", sent)
	}
	f.pass(time.Millisecond)
	if sent := effectsOf[sdk.Send](f); len(sent) != 1 || len(f.decode(sent[0])) != 3 {
		t.Fatalf("sent %+v, want the full table", sent)
	}
}
