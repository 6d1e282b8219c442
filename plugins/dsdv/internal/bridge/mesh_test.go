package bridge

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const linkMTU = 1500

var testConfig = Config{EtherType: 0x88B5, HopLimit: 255, Aging: time.Minute, MTU: linkMTU - Overhead, ClampMSS: true}

// mesh is bridges on one radio, with ideal routes. Frames in flight arrive in
// any order.
type mesh struct {
	now      time.Duration
	random   *rand.Rand
	adjacent [][]sdk.NodeID
	stations []*station
	inFlight []func()
	// transmissions counts frames put on the air.
	transmissions int
}

type station struct {
	*Bridge
	mesh *mesh
	id   sdk.NodeID
	// cabled, if set, shares this station's LAN.
	cabled    *station
	delivered [][]byte
	// taught lists the hosts that the LAN's switches were told of.
	taught []sdk.MAC
}

func nodeMAC(id sdk.NodeID) sdk.MAC { return sdk.MAC{2, 0, 0, 0, 1, byte(id)} }
func hostMAC(id sdk.NodeID) sdk.MAC { return sdk.MAC{2, 0, 0, 0, 2, byte(id)} }

func frameOf(destination, source sdk.MAC, size int) []byte {
	return appendHeader(make([]byte, 0, size), destination, source, etherIPv4)[:size]
}

func line(nodes int) [][]sdk.NodeID {
	adjacent := make([][]sdk.NodeID, nodes)
	for i := 1; i < nodes; i++ {
		join(adjacent, i-1, i)
	}
	return adjacent
}

func join(adjacent [][]sdk.NodeID, a, b int) {
	if a != b && !slices.Contains(adjacent[a], sdk.NodeID(b)) {
		adjacent[a], adjacent[b] = append(adjacent[a], sdk.NodeID(b)), append(adjacent[b], sdk.NodeID(a))
	}
}

// newMesh returns forwarding bridges. Each knows one host behind every other.
func newMesh(adjacent [][]sdk.NodeID, seed uint64) *mesh {
	m := &mesh{adjacent: adjacent, random: rand.New(rand.NewPCG(seed, 0))}
	for id := range sdk.NodeID(len(adjacent)) {
		s := &station{mesh: m, id: id}
		s.Bridge = New(s, m.random.Uint32())
		s.Config = testConfig
		s.Update(m.viewFrom(id), map[uint32]sdk.Interface{1: {Index: 1, MAC: nodeMAC(id), MTU: linkMTU}})
		s.Open(m.now)
		m.stations = append(m.stations, s)
	}
	m.pass(TickInterval)
	return m
}

func (m *mesh) viewFrom(id sdk.NodeID) *routing.View {
	view := &routing.View{Node: id, MAC: nodeMAC(id), Paths: map[sdk.NodeID]*routing.Peer{}, Hosts: map[sdk.MAC]sdk.NodeID{}}
	for _, node := range m.adjacent[id] {
		peer := &routing.Peer{Node: node, Interface: 1, Link: nodeMAC(node), Direct: true, Neighbors: m.adjacent[node]}
		peer.Nearby = slices.Clone(peer.Neighbors)
		for _, next := range peer.Neighbors {
			peer.Nearby = append(peer.Nearby, m.adjacent[next]...)
		}
		view.Peers, view.Paths[node] = append(view.Peers, peer), peer
	}
	for reached := slices.Clone(m.adjacent[id]); len(reached) > 0; reached = reached[1:] {
		view.Hosts[hostMAC(reached[0])] = reached[0]
		for _, node := range m.adjacent[reached[0]] {
			if node != id && view.Paths[node] == nil {
				view.Paths[node], reached = view.Paths[reached[0]], append(reached, node)
			}
		}
	}
	return view
}

func (s *station) Deliver(frame []byte) {
	frame = slices.Clone(frame)
	if etherTypeOf(frame) != testConfig.EtherType {
		s.delivered = append(s.delivered, frame)
	} else if _, beacon := wire.ParseBeacon(frame[headerSize:]); !beacon {
		s.taught = append(s.taught, sourceOf(frame))
	}
	if other := s.cabled; other != nil {
		// A LAN keeps frames in order.
		other.FromLAN(s.mesh.now, frame)
	}
}

func (s *station) Transmit(link uint32, _ wire.Priority, head, frame []byte) {
	m, packet := s.mesh, slices.Concat(head, frame)
	m.transmissions++
	for _, node := range m.adjacent[s.id] {
		m.inFlight = append(m.inFlight, func() { m.stations[node].FromLink(m.now, link, packet) })
	}
}

// send has a frame enter at some nodes, and returns how often each node
// delivered it. A storm ends at a bound.
func (m *mesh) send(frame []byte, entries ...sdk.NodeID) []int {
	for _, s := range m.stations {
		s.delivered = nil
	}
	for _, id := range entries {
		m.stations[id].FromLAN(m.now, slices.Clone(frame))
	}
	for budget := 100_000; budget > 0 && len(m.inFlight) > 0; budget-- {
		i, last := m.random.IntN(len(m.inFlight)), len(m.inFlight)-1
		arrive := m.inFlight[i]
		m.inFlight[i], m.inFlight = m.inFlight[last], m.inFlight[:last]
		arrive()
	}
	counts := make([]int, len(m.stations))
	for i, s := range m.stations {
		counts[i] = len(s.delivered)
	}
	return counts
}

func (m *mesh) pass(duration time.Duration) {
	for end := m.now + duration; m.now < end; {
		m.now += TickInterval
		for _, s := range m.stations {
			s.Tick(m.now)
		}
	}
}
