package mesh

import (
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// maxReliable bounds the reliable broadcasts that a device is seeing through.
	maxReliable = 64
	// reliableJitter is the least spread of the relays of a reliable broadcast.
	reliableJitter = 20 * time.Millisecond
)

// reliableBroadcast is a frame that some neighbours are not yet known to have
// (5.5.9). Hearing a neighbour relay it is its acknowledgement.
type reliableBroadcast struct {
	frame  wire.Frame
	key    fingerprint
	silent []wire.Extended
	trials uint8
	done   outcome
}

func (d *Device) repeatWait() time.Duration {
	return d.patience(seconds(d.mib.GetRbcastTxTimer())+2*reliableJitter, 4)
}

func (d *Device) reliableLifetime() time.Duration {
	return time.Duration(d.mib.GetMaxRbcastTrials())*d.repeatWait() + 2*seconds(d.mib.GetRbcastRxTimer())
}

func (d *Device) relayBroadcast(in arrival, data *wire.Data) {
	if !d.tree.started {
		return
	}
	d.counters.forwarded++
	if in.Options.Has(wire.Reliable) {
		if broadcast := d.track(in.Frame, data, in.from); broadcast != nil {
			wait := d.clock.Jitter(reliableJitter + seconds(d.mib.GetRbcastRxTimer()))
			d.clock.After(wait, func() { d.beginReliable(broadcast) })
			return
		}
	}
	d.relayFlood(in.Frame)
}

// track starts to watch who has a frame. It returns nil if there is no room.
func (d *Device) track(frame wire.Frame, data *wire.Data, from wire.Extended) *reliableBroadcast {
	if len(d.traffic.reliable) >= maxReliable {
		d.counters.overflows++
		return nil
	}
	broadcast := &reliableBroadcast{frame: frame, key: fingerprintOf(frame, data), done: func(service.Status) {}}
	for _, reach := range d.view().Reached {
		if reach.Hops == 1 && reach.ID != from {
			broadcast.silent = append(broadcast.silent, reach.ID)
		}
	}
	d.traffic.reliable[broadcast.key] = broadcast
	return broadcast
}

func (d *Device) beginReliable(broadcast *reliableBroadcast) *mac.Request {
	broadcast.trials = 1
	return d.transmit(0, broadcast.frame, func(service.Status) { d.awaitRelays(broadcast) })
}

func (d *Device) awaitRelays(broadcast *reliableBroadcast) {
	d.settle(broadcast, 0)
	d.clock.After(d.repeatWait(), func() { d.repeatReliable(broadcast) })
}

// repeatReliable sends the frame to each silent neighbour alone, so that one
// that has it already can still acknowledge it.
func (d *Device) repeatReliable(broadcast *reliableBroadcast) {
	if d.traffic.reliable[broadcast.key] != broadcast {
		return
	}
	if broadcast.trials >= d.mib.GetMaxRbcastTrials() {
		delete(d.traffic.reliable, broadcast.key)
		for _, id := range broadcast.silent {
			d.indicate(service.Indication{Kind: service.DeviceLeft, Status: service.NoAck}, d.addressOf(id), id)
		}
		broadcast.done(service.NoAck)
		return
	}
	broadcast.trials++
	finished := afterAll(len(broadcast.silent), func(service.Status) { d.awaitRelays(broadcast) })
	for _, id := range broadcast.silent {
		d.transmit(id, broadcast.frame, func(status service.Status) {
			if status == service.Success {
				d.settle(broadcast, id)
			}
			finished(status)
		})
	}
}

func (d *Device) overhearRelay(in arrival, data *wire.Data) {
	if broadcast := d.traffic.reliable[fingerprintOf(in.Frame, data)]; broadcast != nil {
		d.settle(broadcast, in.from)
	}
}

// settle notes that a neighbour has the frame, and ends the watch after the last.
func (d *Device) settle(broadcast *reliableBroadcast, holder wire.Extended) {
	broadcast.silent = slices.DeleteFunc(broadcast.silent, func(id wire.Extended) bool { return id == holder })
	if len(broadcast.silent) == 0 && d.traffic.reliable[broadcast.key] == broadcast {
		delete(d.traffic.reliable, broadcast.key)
		broadcast.done(service.Success)
	}
}
