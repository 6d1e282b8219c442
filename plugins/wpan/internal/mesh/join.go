package mesh

import (
	"log/slog"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// collectTime is the wait, after one beacon, for a better one.
	collectTime = 30 * time.Millisecond
	// Scans that find nothing repeat at a doubling interval.
	firstRescan = 100 * time.Millisecond
	lastRescan  = 3200 * time.Millisecond
	// responseWait is macResponseWaitTime, with room for long links.
	responseWait = 2 * time.Second
	// regatherTime replaces meshChildNbReportTime when a branch forms again.
	regatherTime = 100 * time.Millisecond
)

// wish is what the layer above wants of joining.
type wish struct {
	// Active keeps the device looking for a parent whenever it has none.
	Active bool
	PAN    uint16
	// Pinned keeps a parent that was chosen by name until it is lost.
	Pinned  bool
	Battery bool
}

// joining is the state of discovery and association (5.5.2).
type joining struct {
	wish       wish
	discovered map[wire.Extended]descriptor
	// target is the device that was asked to be the parent, if its id is set.
	target  descriptor
	backoff time.Duration
	// scans counts the actions that are waiting for beacons.
	scans int
	// confirm, if set, ends a join action.
	confirm outcome
	// previous is where the device was before it moved, if it has been anywhere.
	previous *place

	scanning, choosing, responding, beaconing *alarm.Alarm
}

func (d *Device) initJoining() {
	j := &d.joining
	j.discovered = map[wire.Extended]descriptor{}
	j.scanning, j.choosing = d.clock.New(d.search), d.clock.New(d.considerParents)
	j.responding = d.clock.New(func() { d.associationFailed(service.NoData) })
	j.beaconing = d.clock.New(d.sendBeacon)
}

// greet makes the device known on a new link.
func (d *Device) greet() {
	d.joining.backoff = 0
	d.joining.scanning.Within(d.clock.Jitter(beaconJitter))
	d.offerBeacon()
	d.helloSoon()
}

// search scans for as long as the device wants a network and has none.
func (d *Device) search() {
	j := &d.joining
	if !j.wish.Active || d.member() {
		return
	}
	d.gate.Solicit(beaconRequest())
	j.backoff = min(max(2*j.backoff, firstRescan), lastRescan)
	j.scanning.After(d.patience(j.backoff+d.clock.Jitter(j.backoff/4+d.spread(8)), 4))
}

func (d *Device) capability() uint8 {
	capability := uint8(capabilityAllocate)
	if d.tree.meshDevice {
		capability |= capabilityMeshDevice
	}
	if !d.joining.wish.Battery {
		capability |= capabilityMains
	}
	if !d.mib.GetAsesOn() && !d.mib.GetSesOn() {
		capability |= capabilityListens
	}
	return capability
}

func (d *Device) associate(parent descriptor) {
	j := &d.joining
	j.target = parent
	j.responding.After(d.patience(responseWait, 8) + d.spread(32))
	capability := d.capability()
	if d.addressed() || j.previous != nil {
		capability |= capabilityRejoin
	}
	d.macCommand(parent.id, parent.pan, func(status service.Status) {
		if status != service.Success && j.target.id == parent.id {
			d.associationFailed(status)
		}
	}, mac.AssociationRequest, capability)
}

func (d *Device) abandonAssociation() {
	d.joining.target = descriptor{}
	d.joining.responding.Stop()
}

func (d *Device) associationFailed(status service.Status) {
	j := &d.joining
	if refuser, known := j.discovered[j.target.id]; known && status == service.PANAccessDenied {
		refuser.AcceptMeshDevice, refuser.AcceptEndDevice = false, false
		j.discovered[refuser.id] = refuser
	} else {
		delete(j.discovered, j.target.id)
	}
	d.abandonAssociation()
	if !j.wish.Active {
		d.confirmJoin(status)
	}
	d.considerParents()
}

func (d *Device) onAssociationResponse(from wire.Extended, accepted bool) {
	switch {
	case from == d.joining.target.id && accepted:
		d.takeParent(d.joining.target)
	case from == d.joining.target.id:
		d.associationFailed(service.PANAccessDenied)
	case accepted && from == d.tree.parent:
		// The parent saw the request twice, and has forgotten the report.
		d.tree.reported = wire.ChildrenReport{}
		d.tree.counting.Within(0)
	case accepted:
		d.disassociate(from, mac.ChildWishes)
	}
}

func (d *Device) takeParent(parent descriptor) {
	t, j := &d.tree, &d.joining
	d.abandonAssociation()
	if t.parent != 0 {
		d.disassociate(t.parent, mac.ChildWishes)
	}
	switch {
	case d.addressed() || !t.meshDevice:
		d.rememberPlace()
		d.beginCount(0)
	case d.member():
		d.beginCount(max(0, t.countFrom-d.clock.Now))
	case d.counters.addressChanges > 0:
		d.beginCount(regatherTime)
	default:
		d.beginCount(seconds(d.mib.GetChildNbReportTime()))
	}
	j.wish.Active = true
	d.mac.PAN, t.channel, t.page = parent.pan, parent.Channel, parent.Page
	t.parent, t.level, t.settled, t.since = parent.id, parent.Level+1, false, d.clock.Now
	d.meet(parent.id).measure(parent.quality)
	d.counters.parentChanges++
	d.out.Logf(slog.LevelInfo, "joined node %d at level %d", parent.id.Node(), t.level)
	d.topologyChanged()
	d.advertise()
}

// joined follows the arrival of an address.
func (d *Device) joined() {
	d.confirmJoin(service.Success)
	d.notifyMove()
}

func (d *Device) confirmJoin(status service.Status) {
	if confirm := d.joining.confirm; confirm != nil {
		d.joining.confirm = nil
		confirm(status)
	}
}
