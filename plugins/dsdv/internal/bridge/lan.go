package bridge

import (
	"maps"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	beaconInterval = time.Second
	beaconLifetime = 3*beaconInterval + TickInterval
	// beaconGap limits the beacons that frames provoke.
	beaconGap = 5 * time.Millisecond
)

var beaconGroup = sdk.MAC{0x03, 'W', 'E', 'F', 'T', 0}

// lan keeps two nodes on one LAN from closing a loop through the mesh. Nodes
// send beacons on their Ethernet interfaces, and never carry them. A node that
// hears a lower id, and has a route to it, stands by.
type lan struct {
	open bool
	// listening lasts from the opening until others have had time to answer.
	listening bool
	opened    time.Duration
	// nodes holds when each other node on the LAN was last heard.
	nodes      map[sdk.NodeID]time.Duration
	standby    bool
	designated sdk.NodeID
	beaconed   time.Duration
}

func (l *lan) forwarding() bool { return l.open && !l.listening && !l.standby }

// Open says that the Ethernet interface can be used.
func (b *Bridge) Open(now time.Duration) {
	b.lan.open, b.lan.listening, b.lan.opened = true, true, now
	b.beacon(now)
}

// Close says that the Ethernet interface is gone. The bridge still relays.
func (b *Bridge) Close() {
	b.lan.open = false
	b.forgetHosts()
}

func (b *Bridge) beacon(now time.Duration) {
	b.lan.beaconed = now
	// The node's own address may be in use on the LAN's side too.
	source := b.view.MAC
	source[0], source[1] = 0x06, 'W'
	frame := appendHeader(b.head, beaconGroup, source, b.Config.EtherType)
	b.ports.Deliver(wire.AppendBeacon(frame, b.view.Node))
}

// suspectLoop sends a beacon early. A host seen on both sides has either moved,
// or shows that a cable has just joined two nodes.
func (b *Bridge) suspectLoop(now time.Duration) {
	if b.lan.open && now >= b.lan.beaconed+beaconGap {
		b.beacon(now)
	}
}

func (b *Bridge) hearBeacon(now time.Duration, frame []byte) {
	node, ok := wire.ParseBeacon(frame[headerSize:])
	if !ok || node == b.view.Node {
		b.Counters.Filtered++
		return
	}
	if _, reachable := b.view.Paths[node]; !reachable {
		return
	}
	_, known := b.lan.nodes[node]
	b.lan.nodes[node] = now
	b.elect()
	switch {
	case !known:
		// What we learned may have come out of the mesh, through the other node.
		b.forgetHosts()
		b.beacon(now)
		b.teachSwitches(node)
	case node > b.view.Node:
		b.suspectLoop(now)
	}
}

func (b *Bridge) tickLAN(now time.Duration) {
	maps.DeleteFunc(b.lan.nodes, func(_ sdk.NodeID, heard time.Duration) bool { return now >= heard+beaconLifetime })
	b.elect()
	if now >= b.lan.opened+TickInterval/2 {
		b.lan.listening = false
	}
	if b.lan.open && now >= b.lan.beaconed+beaconInterval {
		b.beacon(now)
	}
}

func (b *Bridge) elect() {
	l := &b.lan
	former, stoodBy := l.designated, l.standby
	l.designated = b.view.Node
	for node := range l.nodes {
		if _, reachable := b.view.Paths[node]; reachable {
			l.designated = min(l.designated, node)
		}
	}
	l.standby = l.designated != b.view.Node
	if l.standby {
		b.forgetHosts()
	} else if stoodBy {
		b.teachSwitches(former)
	}
}

// teachSwitches sends an empty frame from each distant host, or the LAN's
// switches would go on sending to the node that served them before. That node's
// own hosts are on the LAN.
func (b *Bridge) teachSwitches(former sdk.NodeID) {
	if !b.lan.open || b.lan.standby {
		return
	}
	for mac, node := range b.view.Hosts {
		if _, here := b.lan.nodes[node]; !here && node != former {
			b.ports.Deliver(appendHeader(b.head, beaconGroup, mac, b.Config.EtherType))
		}
	}
}
