package daemon

import (
	"fmt"
	"math"
	"time"

	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/plugins/sdk"
)

// countersFresh is how long one reading of the kernel's counters serves, so
// that a read of every interface asks the kernel once.
const countersFresh = 20 * time.Millisecond

func (d *Daemon) interfaceKeys(add func(...string)) {
	for _, i := range d.sortedInterfaces() {
		add(i.Name)
	}
}

func (d *Daemon) readInterface(keys []string, row state.Row) {
	i := d.interfaceNamed(keys[0])
	if i == nil {
		return
	}
	upOrDown := map[bool]string{true: "UP", false: "DOWN"}
	row.Set("state/ifindex", i.Index)
	row.Set("state/mtu", min(i.MTU, math.MaxUint16))
	row.Set("state/admin-status", upOrDown[i.AdminUp])
	row.Set("state/oper-status", upOrDown[i.OperUp])
	row.Set("state/last-change", i.lastChange.UnixNano())
	row.Set("state/routing-status", i.routingStatus())
	setUnlessZero(row, "state/link-local-address", i.LinkLocal)
	setUnlessZero(row, "state/rate", i.Rate)
	setUnlessZero(row, "state/cost", d.settings.Interface(i.Name).Cost)

	counters := d.kernelCounters()[i.Index]
	row.Set("state/counters/in-octets", counters.InOctets)
	row.Set("state/counters/in-pkts", counters.InPackets)
	row.Set("state/counters/in-errors", counters.InErrors)
	row.Set("state/counters/in-discards", counters.InDiscards)
	row.Set("state/counters/out-octets", counters.OutOctets)
	row.Set("state/counters/out-pkts", counters.OutPackets)
	row.Set("state/counters/out-errors", counters.OutErrors)
	row.Set("state/counters/out-discards", counters.OutDiscards)
	if !i.active {
		return
	}
	control := d.router.LinkCounters(i.Index)
	row.Set("state/counters/control/in-octets", control.BytesIn)
	row.Set("state/counters/control/in-pkts", control.PacketsIn)
	row.Set("state/counters/control/out-octets", control.BytesOut)
	row.Set("state/counters/control/out-pkts", control.PacketsOut)
	row.Set("state/counters/control/malformed", control.Malformed)
	setUnlessZero(row, "state/counters/control/last-malformed", control.LastMalformed)
}

func (i *iface) routingStatus() string {
	switch {
	case !i.selected:
		return "unused"
	case i.active:
		return "active"
	case i.OperUp:
		return "awaiting-address"
	default:
		return "down"
	}
}

func (d *Daemon) kernelCounters() map[uint32]link.Counters {
	if k := &d.kernel; time.Since(k.countersRead) > countersFresh {
		if counters, err := link.ReadCounters(); err == nil {
			k.counters, k.countersRead = counters, time.Now()
		}
	}
	return d.kernel.counters
}

// neighborChanged also notes the next hops, which show a neighbour's id.
func (d *Daemon) neighborChanged(neighbor sdk.Neighbor) {
	d.sources.neighbors.Changed(d.interfaceName(neighbor.Interface), neighbor.Addr.String())
	d.sources.nodes.Changed()
	if d.sources.routes.Watched() {
		for prefix := range d.router.RIB().Through(neighbor) {
			d.sources.routes.Changed(prefix.String())
		}
	}
}

func (d *Daemon) neighborKeys(add func(...string)) {
	for _, n := range d.router.Neighbors() {
		add(d.interfaceName(n.Interface), n.Addr.String())
	}
}

func (d *Daemon) readNeighbor(keys []string, row state.Row) {
	for _, n := range d.router.Neighbors() {
		if d.interfaceName(n.Interface) == keys[0] && n.Addr.String() == keys[1] {
			row.Set("state/node-id", n.Node)
			row.Set("state/inbound-quality", math.Round(n.Inbound*100)/100)
			row.Set("state/outbound-quality", math.Round(n.Outbound*100)/100)
		}
	}
}

func (d *Daemon) bfdKeys(add func(...string)) {
	previous := uint32(0)
	for _, s := range d.liveness.server.Sessions() {
		if name := d.interfaceName(s.Neighbor.Interface); name != "" && s.Neighbor.Interface != previous {
			add(name)
		}
		previous = s.Neighbor.Interface
	}
}

func (d *Daemon) readBFD(keys []string, row state.Row) {
	for _, s := range d.liveness.server.Sessions() {
		if d.interfaceName(s.Neighbor.Interface) != keys[0] {
			continue
		}
		timers := d.liveness.watched[s.Neighbor].timers
		row.Set("state/enabled", true)
		row.Set("state/desired-minimum-tx-interval", timers.Transmit.Microseconds())
		row.Set("state/required-minimum-receive", timers.Receive.Microseconds())
		row.Set("state/detection-multiplier", timers.Multiplier)

		peer := row.Entry("peers/peer", fmt.Sprint(s.Discriminator))
		peer.Set("state/remote-discriminator", fmt.Sprint(s.Remote.MyDiscriminator))
		peer.Set("state/remote-address", s.Neighbor.Addr)
		peer.Set("state/session-state", s.State.String())
		peer.Set("state/remote-session-state", s.Remote.State.String())
		peer.Set("state/local-diagnostic-code", s.Diagnostic.String())
		peer.Set("state/remote-diagnostic-code", s.Remote.Diagnostic.String())
		peer.Set("state/remote-minimum-receive-interval", s.Remote.RequiredMinRx.Microseconds())
		peer.Set("state/up-transitions", s.UpTransitions)
		peer.Set("state/failure-transitions", s.FailureTransitions)
		peer.Set("state/async/received-packets", s.Received)
		peer.Set("state/async/transmitted-packets", s.Transmitted)
	}
}
