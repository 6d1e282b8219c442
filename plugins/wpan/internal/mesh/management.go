package mesh

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

// The parameters of a scan (table 8).
const (
	allChannels         = 1<<27 - 1
	maxPage             = 31
	maxScanDuration     = 14
	defaultScanDuration = 3
	// baseSuperframe is aBaseSuperframeDuration.
	baseSuperframe = 960 * wire.Symbol
	// noSuperframes is the only beacon order and superframe order allowed.
	noSuperframes = 15
)

func valueOr[T any](value *T, fallback T) T {
	if value == nil {
		return fallback
	}
	return *value
}

func validScan(c call, scan service.Scan) bool {
	valid := scan.Channels <= allChannels && scan.Page <= maxPage && valueOr(scan.Duration, 0) <= maxScanDuration
	if !valid {
		c.refuse(service.InvalidParameter, "a scan has 27 channels, a page up to 31 and a duration up to 14")
	}
	return valid
}

func validSuperframe(c call, orders service.Superframe) bool {
	valid := valueOr(orders.BeaconOrder, noSuperframes) == noSuperframes &&
		valueOr(orders.SuperframeOrder, noSuperframes) == noSuperframes
	if !valid {
		c.refuse(service.InvalidParameter, "beacon-order and superframe-order can only be 15")
	}
	return valid
}

// scan is an active scan. The links carry every channel, so it hears them all at once.
func (d *Device) scan(scan service.Scan, done func(found []descriptor)) {
	j, began := &d.joining, d.clock.Now
	duration := baseSuperframe * time.Duration(1<<valueOr(scan.Duration, defaultScanDuration)+1)
	duration = d.patience(duration, 2)
	j.scans++
	d.gate.StayAwake(duration)
	d.gate.Send(beaconRequest(), nil)
	d.clock.After(duration, func() {
		j.scans--
		found := slices.DeleteFunc(slices.SortedFunc(maps.Values(j.discovered), byLevel), func(heard descriptor) bool {
			return heard.heard < began || heard.Page != scan.Page || cmp.Or(scan.Channels, allChannels)>>heard.Channel&1 == 0
		})
		done(found)
	})
}

// discoverNetworks is MHME-DISCOVER.request.
func (d *Device) discoverNetworks(c call, request service.Discover) {
	rank := byLevel
	switch request.Criteria {
	case "", service.ByTreeLevel:
	case service.ByLinkQuality:
		rank = byQuality
	default:
		c.refuse(service.InvalidParameter, "report-criteria is TREE_LEVEL or LINK_QUALITY")
		return
	}
	if !validScan(c, request.Scan) {
		return
	}
	d.scan(request.Scan, func(found []descriptor) {
		confirm := service.DiscoverConfirm{Confirm: service.Confirm{Status: service.NoBeacon}}
		slices.SortFunc(found, func(a, b descriptor) int { return cmp.Or(cmp.Compare(a.pan, b.pan), rank(a, b)) })
		for _, best := range slices.CompactFunc(found, func(a, b descriptor) bool { return a.pan == b.pan }) {
			confirm.Status, confirm.Count = service.Success, confirm.Count+1
			confirm.Networks = append(confirm.Networks, service.Descriptor{
				PAN: best.pan, Node: uint32(best.id.Node()), Address: uint16(best.Address),
				Channel: best.Channel, Page: best.Page, Version: wire.Version,
				LinkQuality: best.quality, TreeLevel: best.Level, SES: best.SES, ASES: best.ASES,
				AcceptMeshDevice: best.AcceptMeshDevice, AcceptEndDevice: best.AcceptEndDevice,
			})
		}
		c.finish(confirm)
	})
}

// startNetworkRequest is MHME-START-NETWORK.request.
func (d *Device) startNetworkRequest(c call, request service.StartNetwork) {
	if !validScan(c, request.Scan) || !validSuperframe(c, request.Superframe) || !d.vacant(c) {
		return
	}
	if d.config.GetEndDevice() {
		c.refuse(service.InvalidRequest, "an end device cannot be a coordinator")
		return
	}
	d.joining.wish.Active = false
	d.scan(request.Scan, func(found []descriptor) {
		if !d.vacant(c) {
			return
		}
		pan := d.preferredPAN()
		for slices.ContainsFunc(found, func(other descriptor) bool { return other.pan == pan }) {
			if d.config.PanId != nil {
				c.refuse(service.StartupFailure, "the configured PAN identifier is in use")
				return
			}
			pan = (pan + 1) % wire.AnyPAN
		}
		channel, channels := d.config.GetChannel(), cmp.Or(request.Channels, allChannels)
		if channels>>channel&1 == 0 {
			channel = uint8(bits.TrailingZeros32(channels))
		}
		d.startNetwork(pan, channel, request.Page)
		d.confirmPlace(c, service.Success)
	})
}

// vacant refuses a call unless the device is neither in a network nor entering one.
func (d *Device) vacant(c call) bool {
	vacant := !d.member() && d.joining.confirm == nil && d.joining.target.id == 0
	if !vacant {
		c.refuse(service.InvalidRequest, "the device is already in a network, or joining one")
	}
	return vacant
}

func (d *Device) confirmPlace(c call, status service.Status) {
	confirm := service.JoinConfirm{
		Confirm: service.Confirm{Status: status}, Address: uint16(wire.Everyone),
		PAN: d.mac.PAN, Channel: d.tree.channel, Page: d.tree.page,
	}
	if status == service.Success {
		confirm.Address = uint16(d.address())
	}
	c.finish(confirm)
}

// startDeviceRequest is MHME-START-DEVICE.request.
func (d *Device) startDeviceRequest(c call, request service.Superframe) {
	switch {
	case !validSuperframe(c, request):
	case !d.member() || !d.tree.meshDevice:
		c.refuse(service.InvalidRequest, "the device has not joined as a mesh device")
	default:
		d.startDevice()
		c.confirm(service.Success)
	}
}

// joinRequest is MHME-JOIN.request. It is confirmed when an address arrives.
func (d *Device) joinRequest(c call, request service.Join) {
	t, j := &d.tree, &d.joining
	if !validScan(c, request.Scan) {
		return
	}
	if request.Rejoin && d.member() && !t.coordinator && j.confirm == nil {
		d.detach()
	}
	if !d.vacant(c) {
		return
	}
	if request.Rejoin && j.previous != nil {
		j.previous.portable = true
	} else {
		t.meshDevice, t.started, t.acceptMesh, t.acceptEnd = !request.EndDevice, false, false, false
	}
	wasActive := j.wish.Active
	j.wish = wish{PAN: valueOr(request.PAN, d.identity().PAN), Pinned: request.Parent != nil, Battery: request.Battery}
	j.confirm = func(status service.Status) {
		// A rejoin that fails leaves the device looking for a network, as before.
		j.wish.Active = j.wish.Active || request.Rejoin && wasActive && status != service.InvalidRequest
		d.search()
		d.confirmPlace(c, status)
	}
	d.scan(request.Scan, func(found []descriptor) {
		if j.confirm != nil && !d.member() {
			d.joinAmong(found, request.Parent)
		}
	})
}

func (d *Device) joinAmong(found []descriptor, named *uint16) {
	parent, ok := d.bestParent(func(candidate descriptor) bool {
		scanned := slices.ContainsFunc(found, func(heard descriptor) bool { return heard.id == candidate.id })
		return scanned && (named == nil && strong(candidate) || named != nil && *named == uint16(candidate.Address))
	})
	switch {
	case ok:
		d.associate(parent)
	case len(found) == 0:
		d.confirmJoin(service.NoNetworks)
	default:
		d.confirmJoin(service.NotPermitted)
	}
}

// leaveRequest is MHME-LEAVE.request.
func (d *Device) leaveRequest(c call, request service.Leave) {
	confirm := func(status service.Status) {
		c.finish(service.LeaveConfirm{Confirm: service.Confirm{Status: status}, Child: request.Child})
	}
	switch target := d.child(wire.ExtendedOf(sdk.NodeID(valueOr(request.Child, 0)))); {
	case !d.member():
		c.refuse(service.InvalidRequest, "the device is in no network")
	case request.Child == nil:
		d.leave(request.RemoveChildren, func() { confirm(service.Success) })
	case target == nil:
		confirm(service.UnknownChildDevice)
	default:
		d.removeChild(target, request.RemoveChildren, confirm)
	}
}

// reset is MHME-RESET.request.
func (d *Device) reset(c call, _ struct{}) {
	d.quit()
	d.traffic.sequence = uint8(d.clock.Random.Uint32())
	d.applyMIB(d.config.Mib)
	c.confirm(service.Success)
}

// startSync is MHME-START-SYNC.request.
func (d *Device) startSync(c call, request service.StartSync) {
	plan := d.configuredSync()
	plan.Region, plan.Period = valueOr(request.Region, plan.Region), valueOr(request.Interval, plan.Period)
	plan.Wakeup, plan.Active = valueOr(request.WakeupOrder, plan.Wakeup), valueOr(request.ActiveOrder, plan.Active)
	switch {
	case !d.tree.coordinator || d.mib.GetAsesOn():
		c.refuse(service.InvalidRequest, "only a coordinator that is not in ASES starts SES")
	case plan.Wakeup > wire.NeverSleeps || plan.Active > plan.Wakeup:
		c.refuse(service.InvalidParameter, "wakeup-order is at most 15, and active-order at most wakeup-order")
	default:
		d.gate.StartSync(plan, c.confirm)
	}
}
