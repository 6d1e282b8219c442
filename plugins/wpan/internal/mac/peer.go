package mac

import (
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// MaxPeers bounds the devices in range, and so every table of them.
	MaxPeers = 1024
	// maxPorts bounds the parallel links to one device.
	maxPorts = 8
	// repeatWindow outlasts the retransmissions of one frame.
	repeatWindow = 2 * time.Second
)

// port is a link on which a device was heard.
type port struct {
	sdk.Neighbor
	heard time.Duration
}

// peer is a device in range.
type peer struct {
	id      wire.Extended
	ports   []port
	heard   time.Duration
	quality quality

	received     uint8
	repeatsUntil time.Duration

	// queue's head is in flight, for the tries'th time.
	queue    []*Request
	sequence uint8
	tries    int
	timeout  *alarm.Alarm
}

// repeats reports whether a frame is a retransmission of the one before.
func (p *peer) repeats(sequence uint8, now time.Duration) bool {
	repeated := sequence == p.received && now < p.repeatsUntil
	p.received, p.repeatsUntil = sequence, now+repeatWindow
	return repeated
}

// learn notes that a device was heard. It returns nil if there is no room for it.
func (m *MAC) learn(id wire.Extended, from sdk.Neighbor) *peer {
	device := m.peers[id]
	if device == nil {
		if len(m.peers) >= MaxPeers {
			m.PeerOverflows++
			return nil
		}
		device = &peer{id: id, sequence: uint8(m.clock.Random.Uint32())}
		device.timeout = m.clock.New(func() { m.timedOut(device) })
		m.peers[id] = device
	}
	device.heard = m.clock.Now
	i, known := slices.BinarySearchFunc(device.ports, from, port.Compare)
	switch {
	case known:
		device.ports[i].heard = m.clock.Now
	case len(device.ports) < maxPorts:
		m.DropPort(from)
		device.ports = slices.Insert(device.ports, i, port{from, m.clock.Now})
		m.byPort[from] = device
		m.emit(sdk.Watch{Neighbor: from})
		m.PortsChanged(id)
	default:
		m.PeerOverflows++
	}
	return device
}

// Ports returns the links on which a device is heard, in order of preference.
func (m *MAC) Ports(id wire.Extended) []sdk.Neighbor {
	var ports []sdk.Neighbor
	if device := m.peers[id]; device != nil {
		for _, p := range device.ports {
			ports = append(ports, p.Neighbor)
		}
	}
	return ports
}

// DeviceAt returns the device that is heard at a port, or zero.
func (m *MAC) DeviceAt(at sdk.Neighbor) wire.Extended {
	if device := m.byPort[at]; device != nil {
		return device.id
	}
	return 0
}

// Heard returns when a device last sent a frame or an acknowledgement.
func (m *MAC) Heard(id wire.Extended) time.Duration {
	if device := m.peers[id]; device != nil {
		return device.heard
	}
	return 0
}

// DropPort forgets a port until a frame arrives from it.
func (m *MAC) DropPort(lost sdk.Neighbor) {
	if m.byPort[lost] != nil {
		m.dropPorts(func(_ *peer, p port) bool { return p.Neighbor == lost })
	}
}

// Expire forgets each port that was silent for longer than hold while another
// of its device was not, and each silent device that is not wanted.
func (m *MAC) Expire(hold time.Duration, wanted func(wire.Extended) bool) {
	m.dropPorts(func(device *peer, p port) bool {
		return device.heard-p.heard > hold || m.clock.Since(p.heard) > hold && !wanted(device.id)
	})
	maps.DeleteFunc(m.peers, func(_ wire.Extended, device *peer) bool {
		return len(device.ports) == 0 && len(device.queue) == 0
	})
}

func (m *MAC) dropPorts(doomed func(*peer, port) bool) {
	var lost []sdk.Neighbor
	for _, device := range m.peers {
		for _, p := range device.ports {
			if doomed(device, p) {
				lost = append(lost, p.Neighbor)
			}
		}
	}
	slices.SortFunc(lost, sdk.Neighbor.Compare)
	var affected []wire.Extended
	for _, at := range lost {
		device := m.byPort[at]
		delete(m.byPort, at)
		device.ports = slices.DeleteFunc(device.ports, func(p port) bool { return p.Neighbor == at })
		m.emit(sdk.Watch{Neighbor: at, Stop: true})
		affected = append(affected, device.id)
	}
	for _, id := range affected {
		m.PortsChanged(id)
	}
}
