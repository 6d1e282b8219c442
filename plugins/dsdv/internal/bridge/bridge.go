// Package bridge makes the forwarding decisions of YJ/T 42.4 clause 6.3. It is
// passive: frames and the time come in through its methods, and frames leave
// through [Ports]. Once its tables are warm it allocates nothing for a frame.
package bridge

import (
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/dsdv/internal/wire"
	"github.com/weftnos/weft/plugins/sdk"
)

// Limits on the tables that frames can grow.
const (
	MaxLocalHosts = 2048
	MaxSources    = routing.MaxRoutes
)

// Overhead is what a link's MTU must exceed the Ethernet interface's by: a
// broadcast header with eight gateways beyond the bitmap, and a tagged frame's
// own header.
const Overhead = wire.BroadcastSize + 8*wire.GatewaySize + headerSize + tagSize

// TickInterval is how often [Bridge.Tick] is due.
const TickInterval = 250 * time.Millisecond

// Ports is where frames go. Neither method may keep its slices.
type Ports interface {
	// Deliver writes a frame to the local Ethernet interface.
	Deliver(frame []byte)
	// Transmit sends head and frame, joined, on a link. head starts with the
	// link's own Ethernet header.
	Transmit(link uint32, priority wire.Priority, head, frame []byte)
}

// Config is what a bridge needs of the configuration.
type Config struct {
	EtherType uint16
	HopLimit  uint8
	Aging     time.Duration
	// MTU is the Ethernet interface's.
	MTU      int
	ClampMSS bool
}

// Bridge joins one node's Ethernet interface to the mesh.
type Bridge struct {
	Config Config
	// Counters is open to the ports, which count their own drops in it.
	Counters Counters

	ports Ports
	links map[uint32]sdk.Interface
	view  *routing.View
	peers map[peerAddress]*routing.Peer

	local locals
	lan   lan
	flood flood
	head  []byte
}

type peerAddress struct {
	link uint32
	mac  sdk.MAC
}

// New returns a bridge whose interface is closed. Its first broadcast has the
// given number, which should be random.
func New(ports Ports, sequence uint32) *Bridge {
	b := &Bridge{
		ports: ports,
		local: locals{seen: map[sdk.MAC]time.Duration{}},
		lan:   lan{nodes: map[sdk.NodeID]time.Duration{}},
		flood: flood{sequence: sequence, sources: map[sdk.MAC]*source{}},
		head:  make([]byte, 0, headerSize+wire.MaxHeaderSize),
	}
	b.Update(&routing.View{}, nil)
	return b
}

// Update replaces the routes and links, which the caller must then leave
// alone. The view reflects every change that [Bridge.TakeHosts] has returned.
func (b *Bridge) Update(view *routing.View, links map[uint32]sdk.Interface) {
	b.view, b.links = view, links
	b.peers = make(map[peerAddress]*routing.Peer, len(view.Peers))
	for _, peer := range view.Peers {
		b.peers[peerAddress{peer.Interface, peer.Link}] = peer
	}
	b.flood.plans = map[*routing.Peer]*plan{}
	for mac := range b.local.seen {
		if _, moved := view.Hosts[mac]; moved {
			delete(b.local.seen, mac)
		}
	}
	b.elect()
}

// Tick ages the tables and looks for other nodes on the LAN.
func (b *Bridge) Tick(now time.Duration) {
	b.ageHosts(now)
	b.ageSources(now)
	b.tickLAN(now)
}
