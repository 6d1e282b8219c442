package mesh

import (
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
	"github.com/weftnos/weft/plugins/wpan/service"
)

const (
	// So many probes go unanswered, one after another, before a link is given up.
	silentProbes  = 3
	audibleProbes = 10
	// poorQuality ends the use of a link that began at minQuality.
	poorQuality = 96
	// lostTime is how long a neighbour that is down or has left stays listed.
	lostTime = time.Minute
)

// status is a neighbour's status in table 46, with UP for one in good order.
type status string

const (
	statusUp      status = "UP"
	statusUnknown status = "UNKNOWN"
	statusDown    status = "DOWN"
	statusLeft    status = "LEFT"
)

// neighbor is a device of the same network in direct range.
type neighbor struct {
	status status
	// since is the last change of status, or the last probe of an UNKNOWN neighbour.
	since   time.Duration
	quality uint8
	good    bool
	// suspected is when the present run of probes began.
	suspected time.Duration
	probing   bool
	probes    uint8
}

func (n *neighbor) measure(quality uint8) (changed bool) {
	was := n.good
	n.quality, n.good = quality, quality >= minQuality || was && quality >= poorQuality
	return n.good != was
}

// meet returns a neighbour that has just shown itself to be up.
func (d *Device) meet(id wire.Extended) *neighbor {
	n := d.neighbors[id]
	if n == nil {
		n = &neighbor{}
		d.neighbors[id] = n
	}
	if n.status != statusUp {
		n.status, n.since, n.probes = statusUp, d.clock.Now, 0
		d.topologyChanged()
	}
	return n
}

// lose stops all use of a neighbour.
func (d *Device) lose(id wire.Extended, status status) {
	delete(d.joining.discovered, id)
	n := d.neighbors[id]
	if n == nil || n.status == status || n.status == statusLeft {
		return
	}
	n.status, n.since = status, d.clock.Now
	d.topologyChanged()
	d.paths.repairing.Within(0)
	d.childLeft(id)
	if id == d.tree.parent {
		d.orphan("its status is " + string(status))
	}
}

func (d *Device) onPortsChanged(id wire.Extended) {
	d.pathsChanged()
	d.paths.repairing.Within(0)
	if len(d.mac.Ports(id)) == 0 {
		d.gate.Forget(id)
		d.lose(id, statusDown)
	}
}

func (d *Device) onNeighborLost(lost sdk.NeighborLost) {
	// One failed frame proves little, least of all about a device that sleeps.
	switch id := d.mac.DeviceAt(lost.Neighbor); {
	case lost.Reason != sdk.LostTransmission:
		d.mac.DropPort(lost.Neighbor)
	case d.gate.Latency() == 0 && d.clock.Since(d.mac.Heard(id)) > crossingTime:
		d.suspect(id)
	}
}

// suspect probes a neighbour at once.
func (d *Device) suspect(id wire.Extended) {
	if n := d.neighbors[id]; n != nil && n.status == statusUp && !n.probing {
		d.probe(id, n, 1)
	}
}

// probe sends the nth of a run of probes. A neighbour that is heard meanwhile
// gets a longer run, as a busy channel is likelier than a link that works one way.
func (d *Device) probe(id wire.Extended, n *neighbor, nth int) {
	n.probing = true
	if nth == 1 {
		n.suspected = d.clock.Now
	}
	d.tell(id, d.addressOf(id), &wire.Probe{}, func(result service.Status) {
		n.probing = false
		switch {
		case d.neighbors[id] != n || n.status == statusLeft || result == service.TransactionOverflow:
		case result == service.Success:
			d.meet(id)
		case n.status != statusUp:
		case nth < silentProbes || nth < audibleProbes && d.mac.Heard(id) > n.suspected:
			d.probe(id, n, nth+1)
		default:
			d.lose(id, statusUnknown)
		}
	})
}

func (d *Device) addressOf(id wire.Extended) wire.Address {
	if node := d.topology.table.Node(id); node != nil {
		return node.Block.Begin
	}
	return wire.Unassigned
}

// holdTime is the silence that a neighbour is allowed. A device that is about
// to sleep allows already for neighbours that have begun to.
func (d *Device) holdTime() time.Duration {
	interval := d.helloInterval()
	if orders := d.gate.Orders(); orders.Sleeps() && (d.mib.GetAsesOn() || d.mib.GetSesOn()) {
		interval = max(interval, sleepyHellos*orders.Interval())
	}
	return interval * 5 / 2
}

func (d *Device) watchNeighbors() {
	hold := d.holdTime()
	for _, id := range inOrder(d.neighbors) {
		switch n := d.neighbors[id]; {
		case n == nil || n.probing:
		case n.status == statusUp:
			if d.clock.Since(max(n.since, d.mac.Heard(id))) > hold {
				d.suspect(id)
			}
		case n.status == statusUnknown:
			d.reprobe(id, n)
		case d.clock.Since(n.since) > lostTime || d.crowded():
			delete(d.neighbors, id)
		}
	}
	d.pruneDiscovered()
	d.mac.Expire(hold, func(id wire.Extended) bool {
		_, discovered := d.joining.discovered[id]
		n := d.neighbors[id]
		return discovered || n != nil && (n.status == statusUp || n.status == statusUnknown)
	})
}

// crowded reports whether lost neighbours must make room for new ones.
func (d *Device) crowded() bool { return len(d.neighbors) > mac.MaxPeers/2 }

// reprobe tries an UNKNOWN neighbour at the MeshIB's doubling interval.
func (d *Device) reprobe(id wire.Extended, n *neighbor) {
	wait := min(seconds(d.mib.GetProbeInterval())<<min(n.probes, 16), seconds(d.mib.GetMaxProbeInterval()))
	switch {
	case n.probes >= d.mib.GetMaxProbeNum() || d.crowded():
		d.lose(id, statusDown)
	case d.clock.Since(n.since) >= wait:
		n.probes, n.since = n.probes+1, d.clock.Now
		d.probe(id, n, 1)
	}
}
