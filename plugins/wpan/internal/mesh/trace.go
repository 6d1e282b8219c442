package mesh

import (
	"cmp"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// The defaults and the range of table 29.
const (
	defaultTraceTimeout = time.Second
	defaultTraceTTL     = 32
	maxTraceTimeoutMS   = 1<<24 - 1
)

// trace is a trace route in progress, with one request under way.
type trace struct {
	call
	destination   wire.Address
	timeout       time.Duration
	batch, maxTTL uint8

	ttl, sent uint8
	sequence  uint8
	sentAt    time.Duration
	waiting   *alarm.Alarm
	// last answered at this TTL, and before at the one before; Everyone is nobody.
	last, before wire.Address
}

// traceRoute is MHME-TRACE-ROUTE.request.
func (d *Device) traceRoute(c call, request service.TraceRoute) {
	if request.TimeoutMS > maxTraceTimeoutMS {
		c.refuse(service.InvalidParameter, "timeout-ms is at most 16777215")
		return
	}
	destination, ok := d.resolve(c, request.Target)
	if !ok {
		return
	}
	t := &trace{
		call: c, destination: destination, ttl: 1, last: wire.Everyone, before: wire.Everyone,
		timeout: cmp.Or(time.Duration(request.TimeoutMS)*time.Millisecond, d.patience(defaultTraceTimeout, 32)),
		batch:   max(request.BatchSize, 1), maxTTL: cmp.Or(request.MaxTTL, defaultTraceTTL),
	}
	t.waiting = d.clock.New(func() {
		c.stream(service.TraceResult{
			Confirm: service.Confirm{Status: service.TracerouteTimeout}, Hop: t.ttl, Address: uint16(wire.Everyone),
		})
		d.continueTrace(t)
	})
	d.services.traces = append(d.services.traces, t)
	d.continueTrace(t)
}

func (d *Device) continueTrace(t *trace) {
	if t.sent == t.batch {
		if status, over := t.verdict(); over {
			d.endTrace(t, status)
			return
		}
		t.ttl, t.sent, t.before, t.last = t.ttl+1, 0, t.last, wire.Everyone
	}
	route, ok := d.route(t.destination)
	switch {
	case t.destination == d.address():
		d.endTrace(t, service.Success)
	case !ok || !t.open():
		d.endTrace(t, service.TracerouteUnreachable)
	default:
		d.services.traceSequence++
		t.sent, t.sequence, t.sentAt = t.sent+1, d.services.traceSequence, d.clock.Now
		t.waiting.After(t.timeout)
		d.tell(route.Via[0], t.destination, &wire.TraceRequest{TTL: t.ttl, Sequence: t.sequence}, nil)
	}
}

// verdict follows a batch. A device that answers at two TTLs has no next hop.
func (t *trace) verdict() (status service.Status, over bool) {
	switch t.last {
	case t.destination:
		return service.Success, true
	case wire.Everyone:
		return service.TracerouteTimeout, t.ttl == t.maxTTL
	default:
		return service.TracerouteUnreachable, t.ttl == t.maxTTL || t.last == t.before
	}
}

func (d *Device) endTrace(t *trace, status service.Status) {
	t.waiting.Stop()
	d.services.traces = slices.DeleteFunc(d.services.traces, func(other *trace) bool { return other == t })
	t.finish(service.TraceResult{
		Confirm: service.Confirm{Status: status}, Address: uint16(t.destination), Node: d.nodeAt(t.destination),
	})
}

func (d *Device) onTraceRequest(in arrival, request *wire.TraceRequest) {
	if route, ok := d.route(in.Destination.Short); ok && request.TTL > 1 && d.tree.started {
		request.TTL--
		d.transmit(route.Via[0], in.Frame, nil)
		return
	}
	d.originate(in.Source.Short, &wire.TraceReply{Sequence: request.Sequence})
}

func (d *Device) onTraceReply(in arrival, reply *wire.TraceReply) {
	if in.Destination.Short != d.address() {
		d.passOn(in.Frame, reply)
		return
	}
	i := slices.IndexFunc(d.services.traces, func(t *trace) bool { return t.sequence == reply.Sequence })
	if i < 0 {
		return
	}
	t := d.services.traces[i]
	t.last = in.Source.Short
	t.stream(service.TraceResult{
		Confirm: service.Confirm{Status: service.Success}, Hop: t.ttl, Address: uint16(t.last), Node: d.nodeAt(t.last),
		RTTMS: float64(d.clock.Since(t.sentAt).Microseconds()) / 1000,
	})
	d.continueTrace(t)
}
