package mesh

import (
	"cmp"
	"maps"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

const (
	// beaconJitter spreads the answers to one beacon request.
	beaconJitter = 4 * time.Millisecond
	// beaconRepeat paces the beacons of a branch that is forming on a shared link.
	beaconRepeat = 200 * time.Millisecond
)

// descriptor is an entry of the mesh discovery table (table 9). Hellos keep it
// up to date, so that an orphan needs no scan to find another parent.
type descriptor struct {
	wire.Beacon
	id      wire.Extended
	pan     uint16
	quality uint8
	// heard is the last news of the device, and steady the last change of its level.
	heard, steady time.Duration
}

// byLevel ranks parents: by tree level and then by link quality (5.2.2.7).
func byLevel(a, b descriptor) int {
	return cmp.Or(cmp.Compare(a.Level, b.Level), cmp.Compare(b.quality, a.quality), cmp.Compare(a.id, b.id))
}

func byQuality(a, b descriptor) int {
	return cmp.Or(cmp.Compare(b.quality, a.quality), byLevel(a, b))
}

// offerBeacon sends a beacon shortly, if the device has a network to offer.
func (d *Device) offerBeacon() {
	if d.rooted() && d.tree.started {
		wait := d.clock.Jitter(beaconJitter + d.spread(1))
		d.gate.StayAwake(wait)
		d.joining.beaconing.Within(wait)
	}
}

func (d *Device) sendBeacon() {
	t := &d.tree
	if !d.rooted() {
		return
	}
	beacon := wire.Beacon{
		Level: t.level, AcceptMeshDevice: d.accepts(true), AcceptEndDevice: d.accepts(false),
		ReliableBroadcast: true, Orders: d.gate.Orders(),
		SES:      d.mib.GetSesOn() || d.mib.GetSesExpected(),
		ASES:     d.mib.GetAsesOn() || d.mib.GetAsesExpected(),
		Draining: d.draining, Address: d.address(), Channel: t.channel, Page: t.page,
	}
	if d.mac.Airtime() > 0 && !t.counted {
		// Beacons collide, and a better parent is free to take only before addresses are.
		d.joining.beaconing.After(beaconRepeat + d.clock.Jitter(beaconRepeat+d.spread(4)))
	}
	// Devices that look for a network do not sleep.
	d.gate.Now(&mac.Request{Frame: mac.Frame{Type: mac.Beacon, PAN: d.mac.PAN, Payload: beacon.Encode()}})
}

func beaconRequest() *mac.Request {
	return &mac.Request{Frame: mac.Frame{Type: mac.Command, PAN: wire.AnyPAN, Payload: []byte{mac.BeaconRequest}}}
}

// noticeSleeper asks for a beacon in the moment that an unknown neighbour is awake.
func (d *Device) noticeSleeper(id wire.Extended) {
	if _, known := d.joining.discovered[id]; !known && !d.member() && d.joining.wish.Active {
		d.gate.Now(beaconRequest())
	}
}

func (d *Device) onBeacon(in mac.Indication, beacon wire.Beacon) {
	d.discover(descriptor{Beacon: beacon, id: in.From, pan: in.PAN, quality: in.Quality})
}

// discoverByHello updates a descriptor. Only a beacon, or a refusal, says
// whether a mesh device takes children.
func (d *Device) discoverByHello(hello *wire.Hello, quality uint8) {
	if orphan := hello.Parent == 0 && hello.Level > 0; orphan || hello.EndDevice {
		delete(d.joining.discovered, hello.Origin)
		return
	}
	found, known := d.joining.discovered[hello.Origin]
	if !known {
		found.Beacon = wire.Beacon{AcceptMeshDevice: true, AcceptEndDevice: true, Channel: d.tree.channel, Page: d.tree.page}
	}
	found.id, found.pan, found.quality = hello.Origin, d.mac.PAN, quality
	found.Level, found.Address, found.Draining = hello.Level, hello.Block.Begin, hello.Draining
	d.discover(found)
}

func (d *Device) discover(found descriptor) {
	found.heard, found.steady = d.clock.Now, d.clock.Now
	before, known := d.joining.discovered[found.id]
	if known && before.Level == found.Level {
		found.steady = before.steady
	}
	d.joining.discovered[found.id] = found
	switch {
	case found.id != d.tree.parent:
	case found.pan != d.mac.PAN:
		d.orphan("the parent is in another network")
	default:
		d.followLevel(found.Level)
	}
	if !known || before.Beacon != found.Beacon || !d.member() {
		d.joining.choosing.Within(collectTime + d.clock.Jitter(d.spread(2)))
	}
}

func (d *Device) pruneDiscovered() {
	hold := d.holdTime()
	maps.DeleteFunc(d.joining.discovered, func(_ wire.Extended, found descriptor) bool {
		return d.clock.Since(found.heard) > hold && d.joining.scans == 0
	})
}
