package mesh

import (
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// quit leaves the network until the device is told to join again (5.5.7.1).
func (d *Device) quit() {
	t := &d.tree
	d.joining.wish = wish{PAN: wire.AnyPAN}
	d.detach()
	t.meshDevice, t.started, t.acceptMesh, t.acceptEnd = false, false, false, false
	d.joining.previous = nil
	d.confirmJoin(service.InvalidRequest)
	for _, address := range inOrder(d.groups) {
		d.dropGroup(d.groups[address], service.InvalidRequest)
	}
	d.publish(nil)
	d.withdrawPaths()
}

// leave removes the device, and first its descendants if asked to.
func (d *Device) leave(removeChildren bool, done func()) {
	children := d.presentChildren()
	if !removeChildren {
		children = nil
	}
	finish := afterAll(len(children), func(service.Status) {
		d.quit()
		done()
	})
	for _, c := range children {
		d.removeChild(c, true, finish)
	}
}

// removeChild asks a child to leave (5.5.7.2).
func (d *Device) removeChild(c *child, removeChildren bool, done outcome) {
	d.tell(c.ID, c.Block.Begin, &wire.Leave{RemoveChildren: removeChildren}, func(status service.Status) {
		d.childLeft(c.ID)
		done(status)
	})
}

func (d *Device) onLeave(from wire.Extended, leave *wire.Leave) {
	if from == d.tree.parent {
		d.indicate(service.Indication{Kind: service.DeviceLeft}, d.address(), d.id)
		// Nothing that happens while the descendants go may make it join again.
		d.joining.wish.Active = false
		d.leave(leave.RemoveChildren, func() {})
	}
}

// afterAll returns an outcome to be called count times. After the last, or at
// once if count is 0, done learns of a failure if there was one.
func afterAll(count int, done outcome) outcome {
	worst := service.Success
	if count == 0 {
		done(worst)
	}
	return func(status service.Status) {
		if status != service.Success {
			worst = status
		}
		if count--; count == 0 {
			done(worst)
		}
	}
}
