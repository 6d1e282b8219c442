package mesh

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// maxCalls bounds the actions in progress.
const maxCalls = 256

const notJoined = "the device has no address in a network"

// action is a primitive that an operator can run.
type action struct {
	name, description string
	readOnly          bool
	run               func(d *Device, c call, input []byte)
}

var actions = []action{
	{service.ActionData, "MESH-DATA: send data to a device, a group or everyone", false, decoded((*Device).sendData)},
	{service.ActionPurge, "MESH-PURGE: withdraw data that waits to be sent", false, decoded((*Device).purge)},
	{service.ActionListen, "Stream the indications: data, joins, leaves, moves and loss of synchronisation", false, decoded((*Device).listen)},
	{service.ActionDiscover, "MHME-DISCOVER: scan for networks", false, decoded((*Device).discoverNetworks)},
	{service.ActionStartNetwork, "MHME-START-NETWORK: become a coordinator", false, decoded((*Device).startNetworkRequest)},
	{service.ActionStartDevice, "MHME-START-DEVICE: relay frames and take children", false, decoded((*Device).startDeviceRequest)},
	{service.ActionJoin, "MHME-JOIN: join or rejoin a network", false, decoded((*Device).joinRequest)},
	{service.ActionLeave, "MHME-LEAVE: leave the network, or remove a child", false, decoded((*Device).leaveRequest)},
	{service.ActionReset, "MHME-RESET: leave and return to the configured MeshIB", false, decoded((*Device).reset)},
	{service.ActionGet, "MHME-GET: read an attribute of the MeshIB", true, decoded((*Device).getAttribute)},
	{service.ActionSet, "MHME-SET: write an attribute of the MeshIB", false, decoded((*Device).setAttribute)},
	{service.ActionStartSync, "MHME-START-SYNC: start or stop synchronous energy saving", false, decoded((*Device).startSync)},
	{service.ActionTraceRoute, "MHME-TRACE-ROUTE: list the devices on the way to another", true, decoded((*Device).traceRoute)},
	{service.ActionMulticastJoin, "MHME-MULTICAST-JOIN: join a group", false, decoded((*Device).multicastJoin)},
	{service.ActionMulticastLeave, "MHME-MULTICAST-LEAVE: leave a group", false, decoded((*Device).multicastLeave)},
}

// Actions describes the primitives.
func Actions() []sdk.ActionInfo {
	var infos []sdk.ActionInfo
	for _, a := range actions {
		infos = append(infos, sdk.ActionInfo{Name: a.name, Description: a.description, ReadOnly: a.readOnly})
	}
	return infos
}

// decoded adapts a primitive to JSON input.
func decoded[Request any](run func(*Device, call, Request)) func(*Device, call, []byte) {
	return func(d *Device, c call, input []byte) {
		var request Request
		if err := sdk.ReadInput(input, &request); err != nil {
			c.refuse(service.InvalidParameter, err.Error())
			return
		}
		run(d, c, request)
	}
}

// services is the state of the actions in progress.
type services struct {
	open          map[uint64]bool
	listeners     []call
	sends         []*send
	traces        []*trace
	traceSequence uint8
}

// call is one run of an action.
type call struct {
	device *Device
	id     uint64
}

func (d *Device) onAction(request sdk.Action) {
	c := call{d, request.ID}
	d.services.open[c.id] = true
	switch i := slices.IndexFunc(actions, func(a action) bool { return a.name == request.Name }); {
	case i < 0:
		delete(d.services.open, c.id)
		d.emit(sdk.ActionResult{ID: c.id, Error: fmt.Sprintf("no action %q", request.Name)})
	case len(d.services.open) > maxCalls:
		c.refuse(service.TransactionOverflow, "too many actions in progress")
	default:
		actions[i].run(d, c, request.Input)
	}
}

// open reports whether anyone still waits for results.
func (c call) open() bool { return c.device.services.open[c.id] }

func (c call) emit(result any, more bool) {
	if !c.open() {
		return
	}
	output, err := json.Marshal(result)
	effect := sdk.ActionResult{ID: c.id, Output: output, More: more}
	if err != nil {
		effect = sdk.ActionResult{ID: c.id, Error: err.Error()}
	}
	if !effect.More {
		delete(c.device.services.open, c.id)
	}
	c.device.emit(effect)
}

func (c call) stream(result any)             { c.emit(result, true) }
func (c call) finish(result any)             { c.emit(result, false) }
func (c call) confirm(status service.Status) { c.refuse(status, "") }

func (c call) refuse(status service.Status, reason string) {
	c.finish(service.Confirm{Status: status, Reason: reason})
}

func (d *Device) listen(c call, _ struct{}) {
	d.services.listeners = append(d.listeners(), c)
	c.stream(d.about(service.Indication{Kind: service.Listening}, d.address(), d.id))
}

func (d *Device) listeners() []call {
	d.services.listeners = slices.DeleteFunc(d.services.listeners, func(c call) bool { return !c.open() })
	return d.services.listeners
}

// indicate tells the listeners about a device, whose id may be unknown.
func (d *Device) indicate(indication service.Indication, address wire.Address, id wire.Extended) {
	for _, listener := range d.listeners() {
		listener.stream(d.about(indication, address, id))
	}
}

func (d *Device) about(indication service.Indication, address wire.Address, id wire.Extended) service.Indication {
	indication.Address, indication.PAN = uint16(address), d.mac.PAN
	if id != 0 {
		indication.Node = new(uint32(id.Node()))
	} else {
		indication.Node = d.nodeAt(address)
	}
	return indication
}

// nodeAt returns the id of the node that has an address, or nil.
func (d *Device) nodeAt(address wire.Address) *uint32 {
	for _, e := range d.paths.roster.Entries() {
		if e.Present && e.Locator != nil && e.Locator.Address() == address {
			return new(uint32(e.Node))
		}
	}
	return nil
}

// resolve returns a target's short address, or else refuses the call.
func (d *Device) resolve(c call, target service.Target) (wire.Address, bool) {
	switch {
	case !d.addressed():
		c.refuse(service.InvalidRequest, notJoined)
	case (target.Node == nil) == (target.Address == nil):
		c.refuse(service.InvalidParameter, "give one destination")
	case target.Node != nil:
		if address, present := d.paths.roster.Address(sdk.NodeID(*target.Node)); present {
			return address, true
		}
		c.refuse(service.InvalidParameter, fmt.Sprintf("node %d is not in the network", *target.Node))
	case wire.Address(*target.Address) >= wire.Unassigned:
		c.refuse(service.InvalidParameter, "a device's address is at most 65533")
	default:
		return wire.Address(*target.Address), true
	}
	return 0, false
}
