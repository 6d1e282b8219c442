package plugin

import (
	"errors"
	"io"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/weftnos/weft/internal/memory"
	"github.com/weftnos/weft/internal/plugin/codec"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/contract"
)

// Long answers are sent in parts, which shows the host progress.
const (
	partSize   = 1024
	flushAfter = 20 * time.Millisecond
)

// passiveGCPercent keeps a small heap near 2 MB rather than 5. It is set late,
// as a collection during start-up costs milliseconds.
const passiveGCPercent = 25

// driver feeds one instance from a stream. Sending blocks while the host is
// behind, and then nothing more is read: that is the back-pressure.
type driver struct {
	protocol sdk.Protocol
	stream   contract.Plugin_RunServer
	reporter *reporter
	wakes    chan struct{}
	// awaited is wakes, or nil before Start and while a Wake is on its way.
	awaited <-chan struct{}

	events  uint64
	results []*contract.Result
	effects int
	stopped bool
}

func newDriver(protocol sdk.Protocol, stream contract.Plugin_RunServer) *driver {
	d := &driver{protocol: protocol, stream: stream, reporter: newReporter(protocol), wakes: make(chan struct{}, 1)}
	if active, ok := protocol.(sdk.Active); ok {
		// The host's single processor suits a passive state machine only.
		runtime.SetDefaultGOMAXPROCS()
		active.Attach(d.wake)
	} else {
		debug.SetGCPercent(passiveGCPercent)
		go memory.Trim(stream.Context())
	}
	return d
}

func (d *driver) wake() {
	select {
	case d.wakes <- struct{}{}:
	default:
	}
}

func (d *driver) run() error {
	inputs, ended := make(chan *contract.Input), make(chan error, 1)
	go func() { ended <- d.receive(inputs) }()
	var err error
	for err == nil && !d.stopped {
		select {
		case input := <-inputs:
			err = d.handleBatch(input)
		case <-d.awaited:
			// The wake returns as an event, timed by the host, once the core
			// has taken every effect before it.
			d.awaited = nil
			err = d.send(&contract.Output{Wake: true})
		case <-d.reporter.due.C:
			err = d.publish(d.reporter.report())
		case err = <-ended:
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (d *driver) receive(inputs chan<- *contract.Input) error {
	for {
		input, err := d.stream.Recv()
		if err != nil {
			return err
		}
		select {
		case inputs <- input:
		case <-d.stream.Context().Done():
			return d.stream.Context().Err()
		}
	}
}

func (d *driver) handleBatch(input *contract.Input) error {
	flushed := time.Now()
	for _, message := range input.GetEvents() {
		if d.effects >= partSize || time.Since(flushed) >= flushAfter {
			if err := d.send(&contract.Output{}); err != nil {
				return err
			}
			flushed = time.Now()
		}
		if err := d.handle(message); err != nil {
			return err
		}
		d.events++
		if d.stopped {
			break
		}
	}
	return d.send(&contract.Output{})
}

func (d *driver) handle(message *contract.Event) error {
	now, event, err := codec.DecodeEvent(message)
	if errors.Is(err, codec.ErrUnknownKind) {
		return nil
	} else if err != nil {
		return err
	}
	if opened, ok := event.(sdk.DeviceOpened); ok && message.GetHasFile() {
		if opened.File, err = receiveDevice(opened.Name); err != nil {
			opened.Error = "receiving the descriptor: " + err.Error()
		}
		event = opened
	}
	var out sdk.Effects
	d.protocol.Handle(now, event, &out)
	switch event.(type) {
	case sdk.Start, sdk.Wake:
		d.awaited = d.wakes
	case sdk.Stop:
		d.stopped = true
	}
	d.reporter.touch(isRoutine(event, out))
	return d.gather(out)
}

// gather keeps an event's effects for the next output, sending all but the last
// part of a long list.
func (d *driver) gather(out sdk.Effects) error {
	for len(out) > 0 {
		part := out[:min(len(out), partSize)]
		out = out[len(part):]
		d.results = append(d.results, &contract.Result{Event: d.events, Effects: codec.EncodeEffects(part)})
		d.effects += len(part)
		if len(out) > 0 {
			if err := d.send(&contract.Output{More: true}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *driver) publish(change *contract.StateChange) error {
	if change == nil {
		return nil
	}
	for len(change.Updates) > partSize {
		part := &contract.StateChange{Updates: change.Updates[:partSize]}
		change.Updates = change.Updates[partSize:]
		if err := d.send(&contract.Output{State: part, More: true}); err != nil {
			return err
		}
	}
	return d.send(&contract.Output{State: change})
}

// send adds the results gathered so far to output, and sends it.
func (d *driver) send(output *contract.Output) error {
	output.Handled, output.Results = d.events, d.results
	d.results, d.effects = nil, 0
	return d.stream.Send(output)
}
