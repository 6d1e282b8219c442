package mesh

import (
	"fmt"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// send is a MESH-DATA.request that has not been confirmed.
type send struct {
	call
	handle   uint8
	data     *wire.Data
	options  wire.Options
	requests []*mac.Request
	// reliable is set for a reliable broadcast.
	reliable *reliableBroadcast
}

func (s *send) end(status service.Status, reason string) {
	sends := &s.device.services.sends
	*sends = slices.DeleteFunc(*sends, func(other *send) bool { return other == s })
	s.finish(service.DataConfirm{Confirm: service.Confirm{Status: status, Reason: reason}, Handle: s.handle})
}

func (s *send) done(status service.Status) { s.end(status, "") }

// frame numbers the data and addresses it.
func (s *send) frame(options wire.Options, destination wire.Address) wire.Frame {
	d := s.device
	s.data.Sequence = d.traffic.sequence
	d.traffic.sequence++
	frame := d.compose(s.options|options, destination, s.data)
	d.firstData(frame, s.data)
	d.services.sends = append(d.services.sends, s)
	return frame
}

// sendData is MESH-DATA.request.
func (d *Device) sendData(c call, request service.Data) {
	s := &send{call: c, handle: request.Handle, data: &wire.Data{Payload: request.Bytes()}}
	if !request.Unacknowledged && !request.Broadcast {
		s.options = wire.Acknowledged
	}
	unicast := request.Node != nil || request.Address != nil
	switch {
	case len(s.data.Payload) > wire.MaxPayload:
		s.end(service.FrameTooLong, fmt.Sprintf("%d octets, but a frame holds %d", len(s.data.Payload), wire.MaxPayload))
	case howMany(unicast, request.Group != nil, request.Broadcast) != 1:
		s.end(service.InvalidParameter, "give one of node, address, group and broadcast")
	case request.Reliable && !request.Broadcast || request.Extended && request.Node == nil:
		s.end(service.InvalidParameter, "reliable needs broadcast, and extended needs node")
	case !d.addressed():
		s.end(service.InvalidRequest, notJoined)
	case request.Extended:
		d.sendToNeighbor(s, wire.ExtendedOf(sdk.NodeID(*request.Node)))
	case request.Broadcast:
		d.sendToEveryone(s, request.Reliable)
	case request.Group != nil:
		d.sendToGroup(s, wire.Address(*request.Group))
	default:
		if destination, ok := d.resolve(c, request.Target); ok {
			d.sendToDevice(s, destination)
		}
	}
}

func howMany(conditions ...bool) int {
	return len(slices.DeleteFunc(conditions, func(holds bool) bool { return !holds }))
}

func (d *Device) sendToDevice(s *send, destination wire.Address) {
	destination, _ = d.redirect(destination)
	frame := s.frame(0, destination)
	switch route, ok := d.route(destination); {
	case destination == d.address():
		d.deliver(frame, s.data)
		s.done(service.Success)
	case !ok:
		d.counters.noRoute++
		s.end(service.InvalidParameter, fmt.Sprintf("no route to address %d", destination))
	default:
		s.requests = append(s.requests, d.sendAlong(route, frame, s.data, s.done))
	}
}

func (d *Device) sendToNeighbor(s *send, id wire.Extended) {
	if len(d.mac.Ports(id)) == 0 {
		s.end(service.InvalidParameter, "an extended address reaches only a neighbour")
		return
	}
	frame := s.frame(0, 0)
	frame.Destination, frame.Source = wire.Endpoint{Extended: id}, wire.Endpoint{Extended: d.id}
	s.requests = append(s.requests, d.transmit(id, frame, s.done))
}

func (d *Device) sendToEveryone(s *send, reliable bool) {
	if !reliable {
		s.requests = append(s.requests, d.transmit(0, s.frame(wire.Broadcast, wire.Everyone), s.done))
		return
	}
	if s.reliable = d.track(s.frame(wire.Broadcast|wire.Reliable, wire.Everyone), s.data, 0); s.reliable == nil {
		s.end(service.TransactionOverflow, "too many reliable broadcasts in progress")
		return
	}
	s.reliable.done = s.done
	s.requests = append(s.requests, d.beginReliable(s.reliable))
}

func (d *Device) sendToGroup(s *send, address wire.Address) {
	g := d.groups[address]
	switch {
	case address == 0 || address == wire.Everyone:
		s.end(service.InvalidParameter, "a group address is from 1 to 65534")
	case d.tree.coordinator && (g == nil || g.registeredUntil < d.clock.Now):
		s.end(service.GCNotYetJoined, "the group has no coordinator")
	default:
		s.requests = d.multicast(s.frame(wire.Multicast, address), s.data, 0, s.done)
	}
}

// purge is MESH-PURGE.request. The data that it withdraws is confirmed as expired.
func (d *Device) purge(c call, request service.Purge) {
	status := service.InvalidHandle
	for _, s := range d.services.sends {
		if s.handle == request.Handle && d.withdraw(s) {
			s.end(service.TransactionExpired, "purged")
			status = service.Success
			break
		}
	}
	c.finish(service.DataConfirm{Confirm: service.Confirm{Status: status}, Handle: request.Handle})
}

func (d *Device) withdraw(s *send) bool {
	waiting := len(s.requests)
	s.requests = slices.DeleteFunc(s.requests, d.gate.Purge)
	withdrawn := len(s.requests) < waiting
	if withdrawn && s.reliable != nil {
		delete(d.traffic.reliable, s.reliable.key)
	}
	return withdrawn
}
