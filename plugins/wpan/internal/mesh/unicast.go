package mesh

import (
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/linkstate"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/power"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// dataLifetime outlasts the copies of a data frame, retries aside.
const dataLifetime = 5 * time.Second

// traffic is the state of the data service.
type traffic struct {
	// sequence is meshSequenceNumber.
	sequence uint8
	seen     seen
	reliable map[fingerprint]*reliableBroadcast
}

func (d *Device) initTraffic() {
	d.traffic = traffic{
		sequence: uint8(d.clock.Random.Uint32()),
		seen:     seen{bySource: map[wire.Address][]sighting{}},
		reliable: map[fingerprint]*reliableBroadcast{},
	}
}

// firstData reports whether a data frame is new to this device.
func (d *Device) firstData(frame wire.Frame, data *wire.Data) bool {
	lifetime := d.patience(dataLifetime, 32)
	if frame.Options.Has(wire.Reliable) {
		lifetime += d.reliableLifetime()
	}
	return d.traffic.seen.first(fingerprintOf(frame, data), d.clock.Now, lifetime)
}

func (d *Device) onData(in arrival, data *wire.Data) {
	if in.Options.Has(wire.Reliable) {
		d.overhearRelay(in, data)
	}
	switch {
	case !d.firstData(in.Frame, data):
		d.counters.duplicates++
	case in.Destination.Extended != 0:
		if in.Destination.Extended == d.id {
			d.deliver(in.Frame, data)
		}
	case in.Options.Has(wire.Broadcast):
		d.deliver(in.Frame, data)
		d.relayBroadcast(in, data)
	case in.Options.Has(wire.Multicast):
		d.onMulticast(in, data)
	case in.Destination.Short == d.address():
		d.deliver(in.Frame, data)
	case d.tree.started:
		d.forward(in, data)
	}
}

// forward relays unicast data. A frame on its way down that would go up again,
// or back where it came from, shows that two views of the links differ.
func (d *Device) forward(in arrival, data *wire.Data) {
	destination, moved := d.redirect(in.Destination.Short)
	route, ok := d.route(destination)
	if !ok {
		d.counters.noRoute++
		return
	}
	if !moved && (data.Down && !route.Down || route.Via[0] == in.from) {
		d.reportMismatch(in.from)
	}
	in.Destination.Short = destination
	d.counters.forwarded++
	d.sendAlong(route, in.Frame, data, nil)
}

// sendAlong transmits data to a route's next hop, and failing that to its backup.
func (d *Device) sendAlong(route linkstate.Route, frame wire.Frame, data *wire.Data, done outcome) *mac.Request {
	data.Down = route.Down
	var onward *power.Hop
	if hop := d.hop(route.Via[0], frame.Destination.Short); hop.Next != hop.End {
		onward = &hop
	}
	return d.submit(d.request(route.Via[0], frame), onward, func(status service.Status) {
		if route.Via = route.Via[1:]; status == service.NoAck && len(route.Via) > 0 {
			d.sendAlong(route, frame, data, done)
		} else if done != nil {
			done(status)
		}
	})
}

func (d *Device) hop(via wire.Extended, destination wire.Address) power.Hop {
	return power.Hop{Neighbor: via, Next: d.addressOf(via), End: destination}
}

func (d *Device) deliver(frame wire.Frame, data *wire.Data) {
	d.counters.delivered++
	arrived := service.Indication{Kind: service.DataArrived, Payload: service.PayloadOf(data.Payload)}
	if frame.Options.Has(wire.Multicast) || frame.Options.Has(wire.Broadcast) {
		arrived.Group = uint16(frame.Destination.Short)
	}
	source := frame.Source.Short
	if frame.Source.Extended != 0 {
		source = d.addressOf(frame.Source.Extended)
	}
	d.indicate(arrived, source, frame.Source.Extended)
}

// originate sends a command to any address, this device's own included. It
// returns the next hop, or zero if the command did not leave.
func (d *Device) originate(destination wire.Address, body wire.Routed) wire.Extended {
	return d.steer(d.compose(wire.Acknowledged, destination, body))
}

// passOn relays a command that is for another device.
func (d *Device) passOn(frame wire.Frame, body wire.Routed) wire.Extended {
	if !d.tree.started || !body.Travel() {
		d.counters.noRoute++
		return 0
	}
	return d.steer(frame)
}

func (d *Device) steer(frame wire.Frame) wire.Extended {
	if frame.Destination.Short == d.address() {
		d.clock.After(0, func() { d.dispatch(arrival{Frame: frame}) })
		return 0
	}
	route, ok := d.route(frame.Destination.Short)
	if !ok {
		d.counters.noRoute++
		return 0
	}
	d.transmit(route.Via[0], frame, nil)
	return route.Via[0]
}
