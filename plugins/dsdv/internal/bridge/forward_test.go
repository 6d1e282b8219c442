package bridge

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

func wantDeliveries(t *testing.T, got []int, want ...int) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("deliveries were %v, want %v", got, want)
	}
}

func TestUnicastReachesOnlyItsHostAndKeepsItsTag(t *testing.T) {
	m := newMesh(line(4), 1)
	frame := append(appendHeader(nil, hostMAC(3), hostMAC(0), etherCustomerTag), 0xa0, 0x07, 0x08, 0x00)
	frame = append(frame, bytes.Repeat([]byte{0x5a}, testConfig.MTU)...)
	wantDeliveries(t, m.send(frame, 0), 0, 0, 0, 1)
	if !bytes.Equal(m.stations[3].delivered[0], frame) || m.transmissions != 3 {
		t.Errorf("delivered %x after %d transmissions", m.stations[3].delivered[0], m.transmissions)
	}
}

func TestUnknownUnicastIsFlooded(t *testing.T) {
	m := newMesh(line(4), 1)
	wantDeliveries(t, m.send(frameOf(hostMAC(77), hostMAC(1), 60), 1), 1, 0, 1, 1)
}

func TestFramesThatAreNotForTheMeshStayLocal(t *testing.T) {
	m := newMesh(line(2), 1)
	m.send(frameOf(everyone, hostMAC(50), 60), 0)
	for _, destination := range []sdk.MAC{hostMAC(50), {0x01, 0x80, 0xc2, 0, 0, 0x0e}} {
		wantDeliveries(t, m.send(frameOf(destination, hostMAC(0), 60), 0), 0, 0)
	}
}

func TestHopLimit(t *testing.T) {
	m := newMesh(line(4), 1)
	for _, s := range m.stations {
		s.Config.HopLimit = 2
	}
	wantDeliveries(t, m.send(frameOf(hostMAC(2), hostMAC(0), 60), 0), 0, 0, 1, 0)
	wantDeliveries(t, m.send(frameOf(hostMAC(3), hostMAC(0), 60), 0), 0, 0, 0, 0)
	wantDeliveries(t, m.send(frameOf(everyone, hostMAC(0), 60), 0), 0, 1, 1, 0)
	if got := m.stations[2].Counters.HopLimitExceeded; got != 2 {
		t.Errorf("counted %d frames, want 2", got)
	}
}

func TestFrameTooBigIsCountedAndNeverCut(t *testing.T) {
	m := newMesh(line(2), 1)
	for destination, header := range map[sdk.MAC]int{hostMAC(1): wire.UnicastSize, everyone: wire.BroadcastSize} {
		wantDeliveries(t, m.send(frameOf(destination, hostMAC(0), linkMTU-header), 0), 0, 1)
		wantDeliveries(t, m.send(frameOf(destination, hostMAC(0), linkMTU-header+1), 0), 0, 0)
	}
	if got := m.stations[0].Counters.TooBig; got != 2 {
		t.Errorf("counted %d frames, want 2", got)
	}
}

func TestLocalHostsAreLearnedAgedAndLimited(t *testing.T) {
	m := newMesh(line(2), 1)
	s := m.stations[0]
	for i := range MaxLocalHosts + 1 {
		m.send(frameOf(hostMAC(1), sdk.MAC{2, 9, 0, 0, byte(i >> 8), byte(i)}, 60), 0)
	}
	if came, _ := s.TakeHosts(); len(came) != MaxLocalHosts || s.Counters.LocalHostsRefused != 1 {
		t.Fatalf("learned %d hosts and refused %d", len(came), s.Counters.LocalHostsRefused)
	}
	m.pass(testConfig.Aging / 2)
	m.send(frameOf(hostMAC(1), sdk.MAC{2, 9}, 60), 0)
	m.pass(testConfig.Aging / 2)
	if _, went := s.TakeHosts(); len(went) != MaxLocalHosts-1 || !s.isLocal(sdk.MAC{2, 9}) {
		t.Errorf("aged %d hosts, want all but the one that spoke", len(went))
	}
}

func TestCableBetweenTwoNodesMakesNoStorm(t *testing.T) {
	for name, entries := range map[string][]sdk.NodeID{"from the LAN": {0, 2}, "from afar": {3}} {
		t.Run(name, func(t *testing.T) {
			m := newMesh(line(4), 1)
			first, second := m.stations[0], m.stations[2]
			first.cabled, second.cabled = second, first
			if got := m.send(frameOf(everyone, hostMAC(entries[0]), 60), entries...); slices.Max(got) > 3 {
				t.Fatalf("before any periodic beacon, deliveries were %v", got)
			}
			wantDeliveries(t, m.send(frameOf(everyone, hostMAC(3), 60), 3), 1, 1, 0, 0)
			m.pass(time.Minute)
			wantDeliveries(t, m.send(frameOf(everyone, hostMAC(0), 60), 0, 2), 0, 1, 0, 1)

			first.cabled, second.cabled = nil, nil
			m.pass(beaconLifetime)
			if got := second.taught; len(got) != 2 || !slices.Contains(got, hostMAC(1)) || !slices.Contains(got, hostMAC(3)) {
				t.Errorf("on taking over, taught the LAN %v", got)
			}
			wantDeliveries(t, m.send(frameOf(everyone, hostMAC(3), 60), 3), 1, 1, 1, 0)
		})
	}
}

func TestFrameFromAStrangerIsDropped(t *testing.T) {
	s := newMesh(line(2), 1).stations[0]
	head := wire.AppendUnicast(appendHeader(nil, nodeMAC(0), nodeMAC(9), testConfig.EtherType), nodeMAC(9), wire.Bulk, 9)
	s.FromLink(0, 1, append(head, frameOf(hostMAC(0), hostMAC(9), 60)...))
	if len(s.delivered) != 0 || s.Counters.Strangers != 1 {
		t.Errorf("delivered %d frames and counted %d", len(s.delivered), s.Counters.Strangers)
	}
}

// relay hands frames to the next bridge without allocating.
type relay struct {
	next      *Bridge
	packet    []byte
	delivered int
}

func (r *relay) Deliver([]byte) { r.delivered++ }

func (r *relay) Transmit(link uint32, _ wire.Priority, head, frame []byte) {
	r.packet = append(append(r.packet[:0], head...), frame...)
	r.next.FromLink(time.Second, link, r.packet)
}

func TestForwardingAllocatesNothing(t *testing.T) {
	m := newMesh(line(3), 1)
	last := &relay{}
	m.stations[0].ports = &relay{next: m.stations[1].Bridge}
	m.stations[1].ports = &relay{next: m.stations[2].Bridge}
	m.stations[2].ports = last
	unicast, broadcast := frameOf(hostMAC(2), hostMAC(0), 1000), frameOf(everyone, hostMAC(0), 1000)
	allocations := testing.AllocsPerRun(99, func() {
		m.stations[0].FromLAN(time.Second, unicast)
		m.stations[0].FromLAN(time.Second, broadcast)
	})
	if allocations != 0 || last.delivered != 200 {
		t.Errorf("%v allocations a run, and %d frames delivered", allocations, last.delivered)
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(frameOf(everyone, hostMAC(0), 60))
	f.Add(handshake(nil, 1460))
	f.Add(append(wire.AppendUnicast(nil, nodeMAC(0), wire.Voice, 3), frameOf(hostMAC(2), hostMAC(0), 60)...))
	f.Fuzz(func(t *testing.T, data []byte) {
		m := newMesh(line(3), 1)
		m.stations[1].FromLink(m.now, 1, append(appendHeader(nil, everyone, nodeMAC(0), testConfig.EtherType), data...))
		if got := m.send(data, 0); slices.Max(got) > 2 {
			t.Errorf("two frames were delivered %v times", got)
		}
	})
}
