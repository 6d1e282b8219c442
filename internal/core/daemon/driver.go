package daemon

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

// driver does the router's I/O, always under the daemon's lock. Its other
// methods are beside what they drive.
type driver struct{ *Daemon }

func (d driver) Deliver(protocol string, event sdk.Event) {
	if p := d.plugins[protocol]; p != nil {
		p.Send(time.Since(d.started), event)
	}
}

func (d driver) Perform(protocol string, effect sdk.Effect) {
	switch e := effect.(type) {
	case sdk.Log:
		d.log.Log(context.Background(), e.Level, e.Message, "plugin", protocol)
	case sdk.Save:
		d.afterwards = append(d.afterwards, func() { d.save(protocol, e.Data) })
	case sdk.ActionResult:
		d.answerAction(protocol, e)
	case sdk.OpenDevice:
		d.Deliver(protocol, d.openDevice(e.Device))
	case sdk.DuplicateNode:
		d.noteDuplicate(e)
	case sdk.Synchronized:
		d.pluginChanged(d.plugins[protocol])
	}
}

func (d *Daemon) openDevice(device sdk.Device) sdk.DeviceOpened {
	var err error
	if i := d.interfaces[device.Interface]; device.Kind == sdk.PacketSocket && (i == nil || !i.selected) {
		err = fmt.Errorf("interface %d is not one of Weft's links", device.Interface)
	} else if device.File, err = link.OpenDevice(device); err == nil && device.Kind == sdk.TAP && !slices.Contains(d.kernel.taps, device.Name) {
		d.kernel.taps = append(d.kernel.taps, device.Name)
	}
	if err != nil {
		return sdk.DeviceOpened{Device: device, Error: err.Error()}
	}
	return sdk.DeviceOpened{Device: device}
}

// caught takes a packet for which the kernel had no path.
func (d *Daemon) caught(missed link.Missed) {
	d.do(func(now time.Duration) {
		transit := d.router.RIB().IsRemote(missed.Source)
		d.router.Hold(now, router.Held{Destination: missed.Destination, Size: len(missed.Packet), Transit: transit, Packet: missed})
	})
}

func (d driver) Release(held router.Held) {
	if err := d.trap.Reinject(held.Packet.(link.Missed)); err != nil {
		d.log.Debug("cannot forward a held packet", "error", err)
	}
}

func (d driver) Refuse(held router.Held) {
	for _, own := range d.kernel.addresses {
		if own.Is4() != held.Destination.Is4() {
			continue
		}
		if err := d.trap.Refuse(held.Packet.(link.Missed), own); err != nil {
			d.log.Debug("cannot refuse a held packet", "error", err)
		}
	}
}

// reportUse tells on-demand protocols which of their paths carried traffic.
func (d *Daemon) reportUse() {
	used, err := d.fib.Used()
	if err != nil {
		d.log.Debug("cannot read which paths are in use", "error", err)
	}
	for _, group := range used {
		d.router.GroupUsed(group)
	}
}
