package routing

import (
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	periodicTimer sdk.TimerID = iota // 8.2
	holdTimer                        // 8.3, for the neighbour that is due first
	triggerTimer
	waitTimer
	sweepTimer
	listenTimer
	synchronizeTimer
	timerCount
)

// FreeTimer is the first timer id that the machine does not use.
const FreeTimer = timerCount

type timers [timerCount]struct {
	at    time.Duration
	armed bool
}

func (m *Machine) arm(id sdk.TimerID, at time.Duration) {
	m.timers[id].at, m.timers[id].armed = at, true
	m.out.Add(sdk.SetTimer{ID: id, At: at})
}

// armBy makes sure that a timer runs out no later than at.
func (m *Machine) armBy(id sdk.TimerID, at time.Duration) {
	if !m.timers[id].armed || at < m.timers[id].at {
		m.arm(id, at)
	}
}

func (m *Machine) expire(id sdk.TimerID) {
	if id >= timerCount || !m.timers[id].armed || m.now < m.timers[id].at {
		return
	}
	m.timers[id].armed = false
	switch id {
	case periodicTimer:
		m.advertisePeriodically()
	case holdTimer:
		m.expireNeighbors()
	case triggerTimer:
		m.advertiseChanges()
	case waitTimer:
		m.endWaits()
	case sweepTimer:
		m.sweep()
	case listenTimer:
		m.listen()
	case synchronizeTimer:
		m.synchronize()
	}
}
