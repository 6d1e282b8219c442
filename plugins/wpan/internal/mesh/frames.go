package mesh

import (
	"errors"
	"fmt"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/power"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// arrival is a mesh frame and the neighbour it came from, which is zero for a
// frame that the device addressed to itself.
type arrival struct {
	wire.Frame
	from    wire.Extended
	quality uint8
}

func (d *Device) receive(packet sdk.Packet) {
	in, ok, err := d.mac.Receive(packet)
	if ok {
		err = d.receiveMAC(in)
	}
	switch {
	case errors.Is(err, mac.ErrOwnAddress):
		if !d.counters.duplicateReported {
			d.counters.duplicateReported = true
			d.emit(sdk.DuplicateNode{Evidence: fmt.Sprintf("%v (%s)", err, packet.From)})
		}
	case err != nil:
		d.counters.malformed++
		d.emit(sdk.Malformed{From: packet.From, Reason: err.Error()})
	}
}

func (d *Device) receiveMAC(in mac.Indication) error {
	if in.To != 0 {
		d.gate.Linger()
	}
	switch in.Type {
	case mac.Beacon:
		beacon, err := wire.DecodeBeacon(in.Payload)
		if err == nil {
			d.onBeacon(in, beacon)
		}
		return err
	case mac.Command:
		d.onMACCommand(in)
		return nil
	}
	frame, err := wire.Decode(in.Payload)
	if err != nil {
		return err
	}
	d.counters.received[wire.KindOf(frame.Body)]++
	if d.gate.Receive(in.From, frame) {
		d.noticeSleeper(in.From)
	} else if d.member() && in.PAN == d.mac.PAN {
		d.dispatch(arrival{Frame: frame, from: in.From, quality: in.Quality})
	}
	return nil
}

func (d *Device) onMACCommand(in mac.Indication) {
	switch command := in.Payload[0]; {
	case command == mac.BeaconRequest:
		d.offerBeacon()
	case in.To == 0:
	case command == mac.AssociationRequest:
		d.onAssociationRequest(in)
	case command == mac.AssociationResponse:
		d.onAssociationResponse(in.From, in.Payload[3] == mac.Associated)
	case in.Payload[1] == mac.ChildWishes:
		d.childLeft(in.From)
	case in.From == d.tree.parent:
		d.orphan("the parent let go")
	}
}

func (d *Device) dispatch(in arrival) {
	switch body := in.Body.(type) {
	case *wire.ChildrenReport:
		d.onChildrenReport(in.from, body)
	case *wire.Assignment:
		d.onAssignment(in, body)
	case *wire.Hello:
		d.onHello(in, body)
	case *wire.Leave:
		d.onLeave(in.from, body)
	default:
		if d.addressed() {
			d.dispatchAddressed(in)
		}
	}
}

// dispatchAddressed handles the frames that need a short address.
func (d *Device) dispatchAddressed(in arrival) {
	switch body := in.Body.(type) {
	case *wire.Data:
		d.onData(in, body)
	case *wire.NeighborRequest:
		d.onNeighborRequest(in, body)
	case *wire.NeighborReply:
		d.onNeighborReply(body)
	case *wire.LinkState:
		d.onLinkState(in, body)
	case *wire.Mismatch:
		d.onMismatch(in, body)
	case *wire.GroupJoin:
		d.onGroupJoin(in, body)
	case *wire.GroupJoinReply:
		d.onGroupJoinReply(in, body)
	case *wire.GroupLeave:
		d.onGroupLeave(in, body)
	case *wire.GroupLeaveReply:
		d.onGroupLeaveReply(body)
	case *wire.RejoinNotify:
		d.onRejoinNotify(in, body)
	case *wire.TraceRequest:
		d.onTraceRequest(in, body)
	case *wire.TraceReply:
		d.onTraceReply(in, body)
	}
}

// compose makes a frame from this device to a short address.
func (d *Device) compose(options wire.Options, destination wire.Address, body wire.Body) wire.Frame {
	return wire.Frame{
		Options: options, Body: body,
		Destination: wire.Endpoint{Short: destination}, Source: wire.Endpoint{Short: d.address()},
	}
}

// request wraps a mesh frame for the MAC, to a neighbour or with zero to all.
func (d *Device) request(to wire.Extended, frame wire.Frame) *mac.Request {
	d.counters.sent[wire.KindOf(frame.Body)]++
	return &mac.Request{Frame: mac.Frame{
		Type: mac.Data, PAN: d.mac.PAN, To: to, Payload: frame.Encode(),
		AckRequest: to != 0 && (frame.Options.Has(wire.Acknowledged) || frame.Options.Has(wire.Reliable)),
	}}
}

// outcome learns how a transmission ended. It may be nil.
type outcome = func(service.Status)

// submit transmits a request. A neighbour that does not acknowledge is probed.
func (d *Device) submit(request *mac.Request, route *power.Hop, done outcome) *mac.Request {
	request.Done = func(status service.Status) {
		if status == service.NoAck {
			d.suspect(request.To)
		}
		if done != nil {
			done(status)
		}
	}
	d.gate.Send(request, route)
	return request
}

func (d *Device) transmit(to wire.Extended, frame wire.Frame, done outcome) *mac.Request {
	return d.submit(d.request(to, frame), nil, done)
}

// tell sends an acknowledged command to a neighbour.
func (d *Device) tell(to wire.Extended, address wire.Address, body wire.Body, done outcome) {
	d.transmit(to, d.compose(wire.Acknowledged, address, body), done)
}

// announce broadcasts a command.
func (d *Device) announce(body wire.Body) {
	d.gate.SendToEach(d.request(0, d.compose(wire.Broadcast, wire.Everyone, body)))
}

// macCommand sends a MAC command to a device of a PAN.
func (d *Device) macCommand(to wire.Extended, pan uint16, done outcome, payload ...byte) {
	frame := mac.Frame{Type: mac.Command, AckRequest: to != 0, PAN: pan, To: to, Payload: payload}
	d.submit(&mac.Request{Frame: frame}, nil, done)
}

func (d *Device) disassociate(device wire.Extended, reason byte) {
	d.macCommand(device, d.mac.PAN, nil, mac.Disassociation, reason)
}

// gateway is the device as the energy-saving gate sees it.
type gateway struct{ d *Device }

func (g gateway) Address() wire.Address { return g.d.address() }
func (g gateway) Parent() wire.Extended { return g.d.tree.parent }

func (g gateway) Children() []wire.Extended {
	var ids []wire.Extended
	for _, c := range g.d.addressedChildren() {
		ids = append(ids, c.ID)
	}
	return ids
}

func (g gateway) NextHop(destination wire.Address) (power.Hop, bool) {
	route, ok := g.d.route(destination)
	if !ok {
		return power.Hop{}, false
	}
	return g.d.hop(route.Via[0], destination), true
}

func (g gateway) Wrap(to wire.Extended, destination wire.Address, body wire.Body) *mac.Request {
	options := wire.Acknowledged
	if to == 0 {
		options = wire.Broadcast
	}
	return g.d.request(to, g.d.compose(options, destination, body))
}

func (g gateway) SyncLost() {
	g.d.indicate(service.Indication{Kind: service.SyncLost, Status: service.SyncLoss}, g.d.address(), g.d.id)
}
