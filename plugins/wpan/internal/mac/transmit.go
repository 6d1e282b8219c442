package mac

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// maxFrameRetries is macMaxFrameRetries.
const maxFrameRetries = 3

const (
	// firstAckWait doubles with each retry, as a link may be far longer than a
	// radio's range.
	firstAckWait = 50 * time.Millisecond
	// busyFrames may be ahead of a frame and its acknowledgement on a shared link.
	busyFrames = 16
	// leastExchange is [MAC.Exchange] on fast links.
	leastExchange = 10 * time.Millisecond
	// MaxQueue bounds the frames that wait for one device.
	MaxQueue = 128
)

// Request is a frame to transmit. The MAC fills in its source and sequence.
type Request struct {
	Frame
	// Hurried suits a receiver that is about to sleep. Tries are [MAC.HurriedWait]
	// apart, and a shared link, which retries by itself, gets only one.
	Hurried bool
	// Done, which may be nil, learns the outcome. It is never called from
	// within [MAC.Submit].
	Done func(service.Status)
}

// Finish reports a request's outcome, once the present call chain has returned.
func (r *Request) Finish(clock *alarm.Clock, status service.Status) {
	if r.Done != nil {
		clock.After(0, func() { r.Done(status) })
	}
}

// Exchange is the time for a frame and its acknowledgement on a quiet channel.
func (m *MAC) Exchange() time.Duration { return max(leastExchange, 5*m.airtime/2) }

// HurriedWait is the wait for the acknowledgement of a hurried frame.
func (m *MAC) HurriedWait() time.Duration { return leastExchange + busyFrames*m.airtime }

// Submit transmits a frame. Frames to one device go in order, one at a time.
func (m *MAC) Submit(request *Request) {
	request.From = m.self
	if request.To == 0 {
		m.broadcast(request)
		return
	}
	switch device := m.peers[request.To]; {
	case device == nil:
		request.Finish(m.clock, service.NoAck)
	case len(device.queue) >= MaxQueue:
		m.QueueOverflows++
		request.Finish(m.clock, service.TransactionOverflow)
	default:
		if device.queue = append(device.queue, request); len(device.queue) == 1 {
			m.transmit(device)
		}
	}
}

// Purge withdraws a request that has not been transmitted yet.
func (m *MAC) Purge(request *Request) bool {
	device := m.peers[request.To]
	if device == nil {
		return false
	}
	i := slices.Index(device.queue, request)
	if i > 0 {
		device.queue = slices.Delete(device.queue, i, i+1)
	}
	return i > 0
}

func (m *MAC) broadcast(request *Request) {
	m.sequence++
	request.Sequence = m.sequence
	payload := request.Encode()
	for _, link := range m.interfaces {
		m.emit(sdk.Send{To: sdk.Neighbor{Interface: link.Index}, Payload: payload})
	}
	request.Finish(m.clock, service.Success)
}

// transmit works through a device's queue until a frame awaits its acknowledgement.
func (m *MAC) transmit(device *peer) {
	for len(device.queue) > 0 {
		if len(device.ports) == 0 {
			m.complete(device, service.NoAck)
			continue
		}
		request := device.queue[0]
		request.Sequence = device.sequence
		// Retries take parallel links in turn.
		via := device.ports[device.tries%len(device.ports)]
		m.emit(sdk.Send{To: via.Neighbor, Payload: request.Encode()})
		switch {
		case !request.AckRequest:
			m.complete(device, service.Success)
			continue
		case request.Hurried:
			device.timeout.After(m.HurriedWait())
		default:
			wait := (firstAckWait + busyFrames*m.airtime) << device.tries
			device.timeout.After(wait + m.clock.Jitter(wait/4))
		}
		return
	}
}

func (m *MAC) complete(device *peer, status service.Status) {
	device.queue[0].Finish(m.clock, status)
	device.queue = slices.Delete(device.queue, 0, 1)
	device.sequence++
	device.tries = 0
	device.timeout.Stop()
}

func (m *MAC) acknowledged(from sdk.Neighbor, sequence uint8) {
	device := m.byPort[from]
	if device == nil || len(device.queue) == 0 || sequence != device.sequence {
		return
	}
	m.learn(device.id, from)
	m.complete(device, service.Success)
	m.transmit(device)
}

func (m *MAC) timedOut(device *peer) {
	if device.tries++; device.tries > maxFrameRetries || device.queue[0].Hurried && m.airtime > 0 {
		m.Unacknowledged++
		m.complete(device, service.NoAck)
	} else {
		m.Retransmissions++
	}
	m.transmit(device)
}
