package host

import (
	"errors"
	"fmt"
	"time"

	"github.com/weftnos/weft/internal/pulse"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	firstBackoff = 50 * time.Millisecond
	maxBackoff   = 30 * time.Second
	// steadyAfter is how long a process must live for the back-off to start over.
	steadyAfter = 10 * time.Second
	// stopTimeout bounds a goodbye from a plugin that is healthy but far behind.
	stopTimeout = 10 * time.Second
)

// supervise runs one process after another.
func (i *Instance) supervise() {
	defer close(i.done)
	var p *process
	var err error
	backoff, first := firstBackoff, true
	for {
		tried, _ := i.host.locate(i.name)
		began := time.Now()
		if p == nil {
			p, err = i.prepare(nil)
		}
		if p != nil {
			if !first {
				i.update(func(s *Status) { s.Restarts++ })
			}
			first = false
			p, err = i.serve(p)
		}
		if err != nil && i.host.ctx.Err() == nil {
			i.update(func(s *Status) { s.LastError = err.Error() })
			i.logs.logger.Error("plugin failed", "error", err)
		}
		if i.ending() {
			break
		}
		i.update(func(s *Status) { s.State = Starting })
		i.notify(Exited{Err: err})
		if time.Since(began) > steadyAfter {
			backoff = firstBackoff
		}
		if err != nil && p == nil {
			i.pause(backoff, tried)
			backoff, err = min(2*backoff, maxBackoff), nil
		}
		if i.ending() {
			break
		}
	}
	if p != nil {
		p.Close()
	}
	i.update(func(s *Status) { s.State = Stopped })
	i.notify(Exited{Err: err, Final: true})
}

func (i *Instance) ending() bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.farewell != nil || i.host.ctx.Err() != nil
}

// prepare starts a process of the present binary, if that accepts config.
func (i *Instance) prepare(config []byte) (p *process, err error) {
	err = i.host.withPlugin(i.name, func(e *entry) error {
		if config != nil {
			if err := e.validate(config); err != nil {
				return err
			}
		}
		p, err = e.take(e.known.Info.Capabilities)
		return err
	})
	return p, err
}

// pause waits out a back-off. A new binary ends it early, as it may be the cure.
func (i *Instance) pause(backoff time.Duration, failed build) {
	i.update(func(s *Status) { s.State = BackingOff })
	defer i.update(func(s *Status) { s.State = Starting })
	over := time.After(backoff)
	for {
		select {
		case <-pulse.Next(pollInterval):
			if present, _ := i.host.locate(i.name); present == failed {
				continue
			}
		case <-over:
		case <-i.restart:
		case <-i.stop:
		case <-i.host.ctx.Done():
		}
		return
	}
}

// serve sees a process through its life. On a planned restart it returns the
// successor, which was started first so that the gap is short and a bad binary
// never displaces a good one.
func (i *Instance) serve(p *process) (successor *process, err error) {
	wanted := setup{p.description.Build, i.host.policy(i.name).Record}
	s := i.openSession(p, wanted.record)
	defer s.close()
	changes := changeDetector{settled: wanted, seen: wanted}
	for {
		select {
		case err := <-s.ended:
			if err == nil {
				err = errors.New("the plugin ended its stream unasked")
			}
			return nil, err
		case <-i.stop:
			return nil, s.stop(*i.farewell)
		case <-i.restart:
		case <-pulse.Next(pollInterval):
			present, _ := i.host.locate(i.name)
			if !changes.observe(setup{present, i.host.policy(i.name).Record}) {
				continue
			}
		}
		i.mu.Lock()
		config := i.config
		i.mu.Unlock()
		if successor, err = i.prepare(config); err == nil {
			return successor, s.stop(sdk.Stop{Restarting: true})
		}
		i.complain(fmt.Errorf("keeping the running process: %w", err))
	}
}

// setup is what a process was started from.
type setup struct {
	build  build
	record bool
}

// changeDetector reports each new setup once, when it is seen twice running.
type changeDetector struct{ settled, seen setup }

func (d *changeDetector) observe(present setup) bool {
	changed := present == d.seen && present != d.settled
	d.seen = present
	if changed {
		d.settled = present
	}
	return changed
}
