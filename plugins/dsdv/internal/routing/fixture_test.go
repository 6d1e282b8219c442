package routing

import (
	"net/netip"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// The node under test, its neighbours, and a distant destination.
const (
	self  sdk.NodeID = 1
	left  sdk.NodeID = 2
	right sdk.NodeID = 3
	far   sdk.NodeID = 9

	// hop is the metric of a clean link of the default cost.
	hop = defaultCost * metricPerCost
	// moment is long enough for a triggered advertisement.
	moment = 2 * routineDelay
)

// fixture drives one machine, on one link, and plays its neighbours.
type fixture struct {
	*testing.T
	machine *Machine
	now     time.Duration
	timers  map[sdk.TimerID]time.Duration
	paths   map[sdk.NodeID]sdk.SetPath
	// said is the last entry that was advertised for each node.
	said     map[sdk.NodeID]wire.Entry
	hostSaid wire.Entry
	effects  sdk.Effects
}

func address(node sdk.NodeID) sdk.Neighbor {
	return sdk.Neighbor{Interface: 1, Addr: netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(node)})}
}

func macOf(node sdk.NodeID) sdk.MAC { return sdk.MAC{2, 0, 0, 0, byte(node >> 8), byte(node)} }

func link(maxPayload int) sdk.InterfaceUp {
	return sdk.InterfaceUp{Interface: sdk.Interface{Index: 1, Name: "eth0", MAC: macOf(self), MaxPayload: maxPayload}}
}

func starting(t *testing.T, start sdk.Start) *fixture {
	f := &fixture{
		T: t, machine: New(), timers: map[sdk.TimerID]time.Duration{},
		paths: map[sdk.NodeID]sdk.SetPath{}, said: map[sdk.NodeID]wire.Entry{},
	}
	start.Node = self
	f.handle(start)
	f.handle(link(1452))
	f.meet(left)
	f.meet(right)
	return f
}

// running returns a node that has met left and right, which had not known it.
func running(t *testing.T) *fixture {
	f := starting(t, sdk.Start{})
	f.hear(left)
	f.hear(right)
	f.pass(moment)
	return f
}

// routed returns a running node that reaches far through left, at number 10.
func routed(t *testing.T) *fixture {
	f := running(t)
	f.hear(left, entry(far, 10, 2*hop))
	f.pass(moment)
	return f
}

func entry(node sdk.NodeID, sequence wire.Sequence, metric uint32) wire.Entry {
	return wire.Entry{MAC: macOf(node), Node: node, Sequence: sequence, Metric: metric, Hops: uint8(metric / hop)}
}

func lost(node sdk.NodeID, sequence wire.Sequence) wire.Entry {
	return wire.Entry{MAC: macOf(node), Node: node, Sequence: sequence, Metric: wire.Infinity, Hops: unreachable}
}

func (f *fixture) meet(node sdk.NodeID) {
	f.handle(sdk.NeighborUp{Neighbor: address(node), Node: node, Inbound: 1, Outbound: 1})
}

func (f *fixture) hear(from sdk.NodeID, entries ...wire.Entry) {
	payload := wire.Header{Node: from, MAC: macOf(from)}.Encode(entries)
	f.handle(sdk.Packet{From: address(from), Payload: payload, Multicast: !f.machine.startup.listening})
}

// handle gives the machine an event, and then makes any calls that go with it.
func (f *fixture) handle(event sdk.Event, calls ...func()) {
	var out sdk.Effects
	f.machine.Handle(f.now, event, &out)
	for _, call := range calls {
		call()
	}
	f.effects = append(f.effects, out...)
	for _, effect := range out {
		switch effect := effect.(type) {
		case sdk.SetTimer:
			f.timers[effect.ID] = effect.At
		case sdk.SetPath:
			f.paths[effect.Node] = effect
		case sdk.WithdrawPath:
			delete(f.paths, effect.Node)
		case sdk.Send:
			for _, e := range f.decode(effect) {
				if e.Host {
					f.hostSaid = e
				} else {
					f.said[e.Node] = e
				}
			}
		}
	}
}

func (f *fixture) decode(send sdk.Send) []wire.Entry {
	message, err := wire.ParseAdvertisement(send.Payload)
	if err != nil {
		f.Fatal(err)
	}
	entries := make([]wire.Entry, message.Count)
	for i := range entries {
		message.Read(i, &entries[i])
	}
	return entries
}

// pass lets time go by, and forgets the effects so far.
func (f *fixture) pass(duration time.Duration) {
	f.effects = nil
	for end := f.now + duration; ; {
		next, at := timerCount, end+1
		for id := range timerCount {
			if due, armed := f.timers[id]; armed && due < at {
				next, at = id, due
			}
		}
		if next == timerCount {
			f.now = end
			return
		}
		delete(f.timers, next)
		f.now = at
		f.handle(sdk.Timer{ID: next})
	}
}

func effectsOf[E sdk.Effect](f *fixture) (found []E) {
	for _, effect := range f.effects {
		if e, ok := effect.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

func (f *fixture) wantPath(to, via sdk.NodeID, metric uint32) {
	f.Helper()
	path, ok := f.paths[to]
	if !ok || path.NextHops[0].Neighbor != address(via) || path.Metric != metric {
		f.Fatalf("path to %d is %+v, want via %d with metric %d", to, path, via, metric)
	}
}

func (f *fixture) wantNoPath(to sdk.NodeID) {
	f.Helper()
	if path, ok := f.paths[to]; ok {
		f.Fatalf("path to %d is %+v, want none", to, path)
	}
}

// wantEntry checks the local table.
func (f *fixture) wantEntry(to sdk.NodeID, sequence wire.Sequence, metric uint32) {
	f.Helper()
	if got := f.machine.entryOf(f.machine.table.find(to)); got.Sequence != sequence || got.Metric != metric {
		f.Fatalf("entry for %d is %+v, want number %d and metric %d", to, got, sequence, metric)
	}
}

// wantSaid checks what has been advertised a moment later.
func (f *fixture) wantSaid(to sdk.NodeID, sequence wire.Sequence, metric uint32) {
	f.Helper()
	f.pass(moment)
	if got := f.said[to]; got.Sequence != sequence || got.Metric != metric {
		f.Fatalf("advertised %+v, want number %d and metric %d", got, sequence, metric)
	}
}

func (f *fixture) leaf(path string) any { return sdk.Snapshot(f.machine)[path] }
