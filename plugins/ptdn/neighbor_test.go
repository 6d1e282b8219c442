package ptdn_test

import (
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/ptdn"
	"github.com/weftnos/weft/plugins/ptdn/internal/paths"
	"github.com/weftnos/weft/plugins/ptdn/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// mockNeighbor is node 1, played by the test, beside a real node 2.
type mockNeighbor struct {
	protocol sdk.Protocol
	now      time.Duration
	effects  sdk.Effects
	next     wire.Segment
}

var mockAddress = sdk.Neighbor{Interface: 1, Addr: netip.MustParseAddr("fe80::1")}

func newMockNeighbor() *mockNeighbor {
	m := &mockNeighbor{protocol: ptdn.Plugin.New(), next: wire.Segment{Session: 1}}
	m.handle(sdk.Start{Node: 2})
	m.handle(sdk.InterfaceUp{Interface: sdk.Interface{Index: 1, Name: "eth0", MaxPayload: 1200, Cost: 1}})
	m.handle(sdk.NeighborUp{Neighbor: mockAddress, Node: 1})
	opening, _ := wire.DecodeSegment(effectsOf[sdk.Send](m)[0].Payload)
	m.next.Echo = opening.Session
	m.say(wire.Hello{Cost: 1})
	m.say(wire.Record{Origin: 1, Lifetime: time.Hour, Links: []wire.Link{{Neighbor: 2, Cost: 1, Ranked: 1}}})
	m.wait(100 * time.Millisecond)
	return m
}

func (m *mockNeighbor) handle(event sdk.Event) { m.protocol.Handle(m.now, event, &m.effects) }

func (m *mockNeighbor) wait(span time.Duration) {
	for range 10 {
		m.now += span / 10
		m.handle(sdk.Timer{})
	}
}

func (m *mockNeighbor) say(message wire.Message) { m.write(wire.Encode(message)) }

func (m *mockNeighbor) write(stream []byte) {
	m.next.Data = stream
	m.handle(sdk.Packet{From: mockAddress, Payload: m.next.Encode()})
	m.next.Offset += uint32(len(stream))
}

func (m *mockNeighbor) leaf(path string) any { return sdk.Snapshot(m.protocol)["/ptdn/"+path] }

func effectsOf[T sdk.Effect](m *mockNeighbor) (found []T) {
	for _, effect := range m.effects {
		if typed, ok := effect.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

// delivery is node 2's table as a dominant node would compute it at some cost.
func (m *mockNeighbor) delivery(cost uint32) wire.Delivery {
	digest, _ := strconv.ParseUint(m.leaf("state/digest").(string), 16, 64)
	topology := paths.New([]paths.Node{{ID: 1}, {ID: 2}}, []paths.Link{{A: 1, B: 2, Cost: cost, Ranked: cost}})
	return wire.Delivery{
		Envelope: wire.Envelope{Digest: wire.Digest(digest), Node: 2, HopLimit: 1},
		Table:    wire.EncodeTable(topology.Solver().Table(1)),
	}
}

func TestClause72TheDominantNodesTableHasTheLastWord(t *testing.T) {
	const metric = "tables/route[plane=shortest][node-id=1]/state/metric"
	m := newMockNeighbor()
	stale := m.delivery(5)
	stale.Digest++
	m.say(stale)
	if m.leaf(metric) != uint64(1) || m.leaf("state/table-source") != "local" {
		t.Errorf("after a table for another topology the metric is %v", m.leaf(metric))
	}
	m.say(m.delivery(7))
	if m.leaf(metric) != uint64(7) || m.leaf("counters/state/tables-differing") != uint64(1) {
		t.Errorf("after the dominant node's table the metric is %v", m.leaf(metric))
	}
}

func TestAFaultyStreamIsCountedAndCostsNoRoute(t *testing.T) {
	m := newMockNeighbor()
	m.handle(sdk.Packet{From: mockAddress, Payload: []byte{wire.Version}})
	m.say(wire.Hello{Cost: 0})
	m.wait(5 * time.Second)
	if faults := effectsOf[sdk.Malformed](m); len(faults) != 2 || len(effectsOf[sdk.WithdrawPath](m)) != 0 {
		t.Errorf("faults are %v, withdrawals %v", faults, effectsOf[sdk.WithdrawPath](m))
	}
}

func TestANeighborThatNeverAnswersIsDropped(t *testing.T) {
	m := newMockNeighbor()
	m.wait(31 * time.Second)
	if withdrawn := effectsOf[sdk.WithdrawPath](m); len(withdrawn) != int(paths.Planes) {
		t.Errorf("withdrawals are %v", withdrawn)
	}
}

func TestAnotherNodeWithTheSameIDIsReported(t *testing.T) {
	m := newMockNeighbor()
	for round := range uint32(4) {
		if len(effectsOf[sdk.DuplicateNode](m)) != 0 {
			t.Fatalf("reported after %d records, which a restart can explain", round)
		}
		m.say(wire.Record{Origin: 2, Revision: 10 * (round + 1), Lifetime: time.Hour})
		m.wait(100 * time.Millisecond)
	}
	if len(effectsOf[sdk.DuplicateNode](m)) != 1 {
		t.Error("not reported")
	}
}

func FuzzStream(f *testing.F) {
	f.Add(wire.Encode(newMockNeighbor().delivery(3)))
	f.Add(wire.Encode(wire.Record{Origin: 2, Revision: 9, Lifetime: time.Millisecond}))
	f.Add(wire.Encode(wire.Request{Envelope: newMockNeighbor().delivery(3).Envelope}))
	f.Fuzz(func(t *testing.T, stream []byte) {
		m := newMockNeighbor()
		m.write(stream)
		m.wait(10 * time.Second)
		for _, path := range effectsOf[sdk.SetPath](m) {
			if path.Node == 2 || len(path.NextHops) == 0 || path.NextHops[0].Neighbor != mockAddress {
				t.Errorf("it set %+v", path)
			}
		}
		if m.leaf("database/record[node-id=2]/state/reachable") != true {
			t.Error("the node has lost its own record")
		}
	})
}
