package mesh

import (
	"log/slog"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// identity is the part of the configuration that a device cannot change
// without leaving its network.
type identity struct {
	AutoStart, Coordinator, EndDevice bool
	PAN                               uint16
	Channel                           uint8
}

func (d *Device) identity() identity {
	own := identity{AutoStart: d.config.GetAutoStart(), PAN: wire.AnyPAN}
	if d.config.PanId != nil {
		own.PAN = *d.config.PanId
	}
	if own.Coordinator = sdk.NodeID(d.config.GetCoordinator()) == d.id.Node(); own.Coordinator {
		own.Channel = d.config.GetChannel()
	} else {
		own.EndDevice = d.config.GetEndDevice()
	}
	return own
}

// autoStart does what an application would: start the network, or join one.
func (d *Device) autoStart() {
	switch own := d.identity(); {
	case !own.AutoStart:
	case own.Coordinator:
		d.startNetwork(d.preferredPAN(), own.Channel, 0)
	default:
		d.tree.meshDevice = !own.EndDevice
		d.joining.wish = wish{Active: true, PAN: own.PAN}
		if d.tree.meshDevice {
			d.startDevice()
		}
		d.search()
	}
}

func (d *Device) preferredPAN() uint16 {
	if pan := d.identity().PAN; pan != wire.AnyPAN {
		return pan
	}
	return uint16(d.id.Node() % sdk.NodeID(wire.AnyPAN))
}

func (d *Device) reconfigure(document []byte) {
	config := d.parse(document)
	if config == nil {
		return
	}
	was := d.identity()
	d.config = config
	if d.identity() != was {
		d.quit()
		d.autoStart()
	}
	if d.tree.started {
		d.openToChildren()
	}
	if d.tree.coordinator {
		d.takeBlock(d.addressSpace())
	}
	d.applyMIB(config.Mib)
	d.tree.counting.Within(0)
}

func (d *Device) applyMIB(mib *model.MIB) {
	before := d.configuredSync()
	wasOn, radius := d.mib.GetSesOn(), d.radius()
	d.mib = mib
	d.gate.Configure(mib)
	if d.radius() != radius {
		d.topologyChanged()
		d.helloSoon()
	}
	switch plan := d.configuredSync(); {
	case !d.gate.Leading():
	case wasOn && !mib.GetSesOn():
		plan.Wakeup = wire.NeverSleeps
		d.gate.StartSync(plan, nil)
	case mib.GetSesOn() && plan != before:
		d.gate.StartSync(plan, nil)
	}
}

func (d *Device) configuredSync() wire.SyncPlan {
	return wire.SyncPlan{
		Region: d.config.GetSyncRegion(), Period: d.mib.GetSyncInterval(),
		Orders: wire.Orders{Wakeup: d.mib.GetWakeupOrder(), Active: d.mib.GetActiveOrder()},
	}
}

// autoSync starts SES at a coordinator that is set to, once its tree is quiet.
func (d *Device) autoSync() {
	plan := d.configuredSync()
	if !d.tree.coordinator || !d.mib.GetSesOn() || !plan.Sleeps() || d.gate.Leading() || !d.paths.synchronized {
		return
	}
	d.gate.StartSync(plan, func(status service.Status) {
		d.out.Logf(slog.LevelInfo, "started synchronous energy saving: %s", status)
	})
}
