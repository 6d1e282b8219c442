package mesh

import (
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// routesSettle is how long after a change of address the neighbours know of it.
const routesSettle = 300 * time.Millisecond

// place is where a device was before it moved.
type place struct {
	pan             uint16
	address, parent wire.Address
	// portable is set for a move that the layer above asked for.
	portable bool
}

// rememberPlace notes the last address that a parent confirmed.
func (d *Device) rememberPlace() {
	if d.addressed() && !d.tree.coordinator && d.joining.previous == nil {
		d.joining.previous = &place{pan: d.mac.PAN, address: d.address(), parent: d.tree.parentAddress}
	}
}

// notifyMove tells the old parent where the device went (5.5.11.3). After a
// rejoin that was asked for, it tells the new neighbourhood too.
func (d *Device) notifyMove() {
	previous := d.joining.previous
	d.joining.previous = nil
	if previous == nil || previous.pan != d.mac.PAN || previous.address == d.address() {
		return
	}
	d.clock.After(d.patience(routesSettle, 16), func() {
		if !d.addressed() {
			return
		}
		notify := wire.RejoinNotify{Device: d.id, Previous: previous.address, Current: d.address()}
		flood := notify
		d.originate(previous.parent, &notify)
		if flood.TTL = d.mib.GetExtendedNeighborHopDistance(); previous.portable && flood.TTL > 0 {
			d.clock.After(routesSettle, func() { d.announce(&flood) })
		}
	})
}

func (d *Device) onRejoinNotify(in arrival, notify *wire.RejoinNotify) {
	flooded := in.Destination.Short == wire.Everyone
	if !flooded && in.Destination.Short != d.address() {
		d.passOn(in.Frame, notify)
		return
	}
	if i, found := d.findChild(notify.Device); found {
		if c := d.tree.children[i]; c.Block.Begin == notify.Previous {
			d.childLeft(c.ID)
			c.movedTo = notify.Current
		}
	}
	if notify.Device == d.id {
		return
	}
	summary := wire.RejoinNotify{Device: notify.Device, Previous: notify.Previous, Current: notify.Current}
	if d.firstCommand(notify.Current, &summary) {
		d.indicate(service.Indication{Kind: service.DeviceMoved, Rejoin: true}, notify.Current, notify.Device)
	}
	if flooded && notify.TTL > 1 && d.firstCommand(notify.Current, notify) {
		notify.TTL--
		d.relayFlood(in.Frame)
	}
}

// redirect returns the address to which a former child has moved.
func (d *Device) redirect(destination wire.Address) (wire.Address, bool) {
	for _, c := range d.tree.children {
		if c.left && c.Block.Begin == destination && c.movedTo < wire.Unassigned {
			return c.movedTo, true
		}
	}
	return destination, false
}
