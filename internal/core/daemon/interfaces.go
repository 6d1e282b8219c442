package daemon

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/auth"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

// iface is one of the machine's interfaces.
type iface struct {
	link.Interface
	lastChange time.Time
	// selected interfaces are named by the configuration. They are active
	// while they are also ready to carry control packets.
	selected, active bool
}

func (d *Daemon) sortedInterfaces() []*iface {
	return slices.SortedFunc(maps.Values(d.interfaces), func(a, b *iface) int { return cmp.Compare(a.Index, b.Index) })
}

func (d *Daemon) interfaceNamed(name string) *iface {
	for _, i := range d.interfaces {
		if i.Name == name {
			return i
		}
	}
	return nil
}

func (d *Daemon) interfaceName(index uint32) string {
	if i := d.interfaces[index]; i != nil {
		return i.Name
	}
	return ""
}

func (d *Daemon) interfaceChanged(changed link.Interface) {
	d.do(func(now time.Duration) {
		i := d.interfaces[changed.Index]
		if i == nil {
			i = &iface{Interface: changed, lastChange: time.Now()}
			d.interfaces[changed.Index] = i
		}
		if i.OperUp != changed.OperUp {
			i.lastChange = time.Now()
		}
		if i.Name != changed.Name {
			d.sources.interfaceRenamed()
		}
		i.Interface = changed
		if changed.Loopback && !d.stopping {
			d.noteMissing(link.AddLoopback(d.kernel.addresses...))
		}
		if changed.Gone {
			d.syncInterface(now, i)
			d.auth.Forget(time.Now(), i.Index)
			delete(d.interfaces, i.Index)
		}
		d.syncInterfaces(now)
		d.sources.interfaces.Changed(changed.Name)
	})
}

// syncInterfaces brings all that depends on interfaces or on their settings up to date.
func (d *Daemon) syncInterfaces(now time.Duration) {
	var attachments []router.Attachment
	for _, i := range d.sortedInterfaces() {
		d.syncInterface(now, i)
		if i.OperUp && i.Name != link.TrapName {
			attachment := router.Attachment{Index: i.Index, Name: i.Name, Rate: i.Rate}
			for _, address := range i.Addresses {
				if !slices.Contains(d.kernel.addresses, address.Addr()) {
					attachment.Networks = append(attachment.Networks, address.Masked())
				}
			}
			attachments = append(attachments, attachment)
		}
	}
	d.router.SetAttachments(attachments)
	d.router.SetStatic(d.staticRoutes())
	d.router.SetWatched(d.watchedGateways())
	d.syncMarks()
	d.syncSessions()
}

func (d *Daemon) syncInterface(now time.Duration, i *iface) {
	wanted := d.settings.Interface(i.Name)
	own := i.Loopback || i.Name == link.TrapName || slices.Contains(d.kernel.taps, i.Name)
	selected := wanted.Selected && !own && !i.Gone
	active := selected && i.Ready()
	switch {
	case selected && !i.selected:
		d.noteMissing(d.sysctls.Link(i.Interface))
	case i.selected && !selected:
		d.noteMissing(d.sysctls.Release(i.Index))
	}
	if active != i.active {
		d.log.Info("link changed", "interface", i.Name, "active", active)
	}
	i.selected, i.active = selected, active
	if !active {
		d.router.InterfaceDown(now, i.Index)
		return
	}
	shared := i.Wireless
	if wanted.Radio != nil {
		shared = *wanted.Radio
	}
	d.router.InterfaceUp(now, sdk.Interface{
		Index: i.Index, Name: i.Name, MAC: i.MAC, Addr: i.LinkLocal, MTU: i.MTU,
		// Room for the trailer is always kept, so that a keychain can be added at any moment.
		MaxPayload: i.MaxPayload() - auth.Overhead,
		Cost:       wanted.Cost, Rate: i.Rate, Shared: shared,
	})
}
