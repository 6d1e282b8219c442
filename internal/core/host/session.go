package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// session is the stream to one process.
type session struct {
	instance *Instance
	process  *process
	queue    *queue
	recorder *recorder
	watchdog *watchdog

	ctx context.Context
	// abort ends the session, and with it the process, for a reason.
	abort   context.CancelCauseFunc
	workers sync.WaitGroup
	// ended gives nil, or why the stream failed, after the last delivery.
	ended chan error
}

func (i *Instance) openSession(p *process, record bool) *session {
	s := &session{instance: i, process: p, ended: make(chan error, 1)}
	s.ctx, s.abort = context.WithCancelCause(i.host.ctx)
	s.queue = &queue{ready: make(chan struct{}, 1), overflow: s.abort}
	s.watchdog = newWatchdog(p.PID(), p.description.Info.Role)
	if record {
		s.recorder = i.startRecording(p.description.Info)
	}
	i.mu.Lock()
	i.queue = s.queue
	i.startsOwed++
	i.status.State, i.status.PID = Running, p.PID()
	i.mu.Unlock()
	i.logs.logger.Info("plugin started", "version", p.description.Info.Version, "pid", p.PID())
	i.notify(Started{Info: p.description.Info})
	s.workers.Go(func() { s.ended <- s.run() })
	return s
}

func (s *session) run() error {
	stream, err := s.process.Run(s.ctx)
	if err == nil {
		s.workers.Go(func() { s.send(stream) })
		s.workers.Go(func() { s.abort(s.watchdog.watch(s.ctx, func() { signal(s.queue.ready) })) })
		err = s.receive(stream)
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case s.ctx.Err() != nil:
		err = context.Cause(s.ctx)
	default:
		err = s.process.Explain(err)
	}
	s.process.Kill()
	return err
}

// send writes a batch each time the queue is ready. An empty one is a health check.
func (s *session) send(stream contract.Plugin_RunClient) {
	var batch []timedEvent
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.queue.ready:
		}
		batch = s.queue.pop(batch)
		input := &contract.Input{Events: make([]*contract.Event, len(batch))}
		for n, queued := range batch {
			input.Events[n] = s.encode(queued)
		}
		clear(batch)
		s.recorder.input(input)
		if stream.Send(input) != nil {
			return // Receiving gives the reason.
		}
	}
}

func (s *session) encode(queued timedEvent) *contract.Event {
	opened, ok := queued.event.(sdk.DeviceOpened)
	if !ok || opened.File == nil {
		return codec.EncodeEvent(queued.now, queued.event)
	}
	defer opened.File.Close()
	err := s.process.SendDevice(opened.File)
	if err != nil {
		opened.Error = "passing the descriptor: " + err.Error()
	}
	message := codec.EncodeEvent(queued.now, opened)
	message.HasFile = err == nil
	return message
}

func (s *session) receive(stream contract.Plugin_RunClient) error {
	intake := newIntake(s.instance)
	for {
		output, err := stream.Recv()
		if err != nil {
			return err
		}
		s.watchdog.hold()
		s.recorder.output(output)
		if err := intake.take(s.ctx, output); err != nil {
			s.abort(err)
			return err
		}
		if output.GetWake() {
			s.queue.pushOwn(sdk.Wake{})
		}
		s.watchdog.release()
	}
}

// stop says goodbye, and waits until the effects of that are delivered.
func (s *session) stop(farewell sdk.Stop) error {
	s.instance.update(func(status *Status) { status.State = Stopping })
	if !s.queue.pushOwn(farewell) {
		s.process.Kill()
		return nil
	}
	deadline := time.AfterFunc(stopTimeout, func() { s.abort(fmt.Errorf("the plugin did not stop within %v", stopTimeout)) })
	defer deadline.Stop()
	return <-s.ended
}

func (s *session) close() {
	s.abort(nil)
	s.process.Close()
	s.workers.Wait()
	s.queue.close()
	s.recorder.close()
	i := s.instance
	i.mu.Lock()
	defer i.mu.Unlock()
	i.queue, i.status.PID = nil, 0
}
