package host

import (
	"fmt"
	"sync"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxQueuedPackets = 4096
	// maxQueuedEvents has room for a DomainRoute for each route of a full table.
	maxQueuedEvents = 2 << 20
	batchSize       = 256
)

var errQueueFull = fmt.Errorf("the plugin is more than %d events behind", maxQueuedEvents)

type timedEvent struct {
	now   time.Duration
	event sdk.Event
}

// queue holds the events for one process, from its Start to its Stop.
type queue struct {
	// ready is signalled when there is something to send.
	ready chan struct{}
	// overflow is called when an event that must not be lost has no room.
	overflow func(error)

	mu              sync.Mutex
	events          []timedEvent
	packets         int
	started, closed bool
	// latest is the daemon's time as last given, and latestAt when that was.
	latest   time.Duration
	latestAt time.Time
}

// push returns false when it drops a packet for want of room.
func (q *queue) push(now time.Duration, event sdk.Event) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.add(now, event)
}

// pushOwn adds an event of the host's making, carrying the daemon's clock
// forward. It reports whether the instance had been started.
func (q *queue) pushOwn(event sdk.Event) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.add(q.latest+time.Since(q.latestAt), event)
	return q.started
}

func (q *queue) add(now time.Duration, event sdk.Event) bool {
	if _, starts := event.(sdk.Start); q.closed || starts == q.started {
		discard(event)
		return true
	}
	switch event.(type) {
	case sdk.Start:
		q.started = true
	case sdk.Stop:
		q.closed = true
	case sdk.Packet:
		if q.packets == maxQueuedPackets || len(q.events) >= maxQueuedEvents {
			return false
		}
		q.packets++
	}
	q.latest, q.latestAt = max(now, q.latest), time.Now()
	q.events = append(q.events, timedEvent{q.latest, event})
	if len(q.events) > maxQueuedEvents {
		q.closed = true
		q.overflow(errQueueFull)
	}
	signal(q.ready)
	return true
}

// pop moves the next events into batch.
func (q *queue) pop(batch []timedEvent) []timedEvent {
	q.mu.Lock()
	defer q.mu.Unlock()
	count := min(len(q.events), batchSize)
	batch = append(batch[:0], q.events[:count]...)
	clear(q.events[:count])
	if q.events = q.events[count:]; len(q.events) == 0 {
		q.events = nil // Let go of what a burst has grown.
	} else {
		signal(q.ready)
	}
	for _, queued := range batch {
		if _, isPacket := queued.event.(sdk.Packet); isPacket {
			q.packets--
		}
	}
	return batch
}

func (q *queue) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, queued := range q.events {
		discard(queued.event)
	}
	q.events, q.closed = nil, true
}

// discard releases what an event holds.
func discard(event sdk.Event) {
	if opened, ok := event.(sdk.DeviceOpened); ok && opened.File != nil {
		opened.File.Close()
	}
}
