package host

import (
	"sync"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Instance is a plugin that is kept running until [Instance.Stop].
type Instance struct {
	name    string
	host    *Host
	logs    *pluginLog
	notices chan<- Notice

	stop    chan struct{}
	restart chan struct{}
	done    chan struct{}

	mu     sync.Mutex
	status Status
	// queue is the present process's, or nil.
	queue *queue
	// startsOwed counts the Started notices that are not yet answered.
	startsOwed int
	config     []byte
	farewell   *sdk.Stop
}

// Run starts a plugin and supervises it. The caller must receive notices until
// a final [Exited]. While it does not, the plugin is made to wait.
func (h *Host) Run(name string, notices chan<- Notice) *Instance {
	i := &Instance{
		name:    name,
		host:    h,
		logs:    h.entry(name).logs,
		notices: notices,
		stop:    make(chan struct{}),
		restart: make(chan struct{}, 1),
		done:    make(chan struct{}),
		status:  Status{State: Starting},
	}
	h.running.Go(i.supervise)
	return i
}

// Name returns the plugin's name.
func (i *Instance) Name() string { return i.name }

// Send queues an event, and takes over the file of an [sdk.DeviceOpened]. When
// the plugin is far behind, a packet is dropped and counted; any other event
// must not be lost, so the plugin is restarted instead.
func (i *Instance) Send(now time.Duration, event sdk.Event) {
	i.mu.Lock()
	defer i.mu.Unlock()
	switch event := event.(type) {
	case sdk.Start:
		i.startsOwed, i.config = max(i.startsOwed-1, 0), event.Config
	case sdk.Configure:
		i.config = event.Config
	}
	if i.queue == nil || i.startsOwed > 0 {
		discard(event)
	} else if !i.queue.push(now, event) {
		i.status.DroppedEvents++
	}
}

// Stop sends [sdk.Stop] after the events already queued, and ends the process
// once its effects have been delivered.
func (i *Instance) Stop(restarting bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.farewell == nil {
		i.farewell = &sdk.Stop{Restarting: restarting}
		close(i.stop)
	}
}

// Restart replaces the process in good order, or cuts a back-off short.
func (i *Instance) Restart() { signal(i.restart) }

// Done is closed after the last notice.
func (i *Instance) Done() <-chan struct{} { return i.done }

// Status returns the instance's present status.
func (i *Instance) Status() Status {
	i.mu.Lock()
	defer i.mu.Unlock()
	status := i.status
	status.DroppedEffects += i.logs.dropped.Load()
	return status
}

func (i *Instance) update(change func(*Status)) {
	i.mu.Lock()
	defer i.mu.Unlock()
	change(&i.status)
}

// complain puts a fault in the status and the log.
func (i *Instance) complain(err error) {
	i.update(func(s *Status) { s.LastError = err.Error() })
	i.logs.complain(err)
}

func (i *Instance) notify(body any) {
	if i.host.ctx.Err() != nil {
		return
	}
	select {
	case i.notices <- Notice{Instance: i, Body: body}:
	case <-i.host.ctx.Done():
	}
}

// signal fills a channel of capacity one without waiting.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
