// Package ondemand is what the on-demand protocols have in common: neighbours
// and hellos, a loop-free table with backups, searches, route errors, draining
// and restarts. A protocol adds its messages, and its rules for requests and
// replies.
//
// Forwarding looks at the destination alone, so loop freedom is kept for each
// destination. A node that tells others of its route gives it a [Label]. Its
// label for a destination only ever improves, and it uses only next hops that
// have given a better label than its own. Labels therefore improve along every
// chain of next hops, backups included, whichever source asked for them.
package ondemand

import (
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// Protocol is the part that differs. Only [Node] calls it.
type Protocol interface {
	// Configure decodes the form of [sdk.Start.Config].
	Configure(config []byte) (Config, error)
	// Receive handles a control packet, or says why it is malformed.
	Receive(from sdk.Neighbor, payload []byte) error
	// SendHello tells all neighbours.
	SendHello(Hello)
	// SendRequest makes a search's next attempt, and returns how long to wait
	// for an answer. It returns 0, and sends nothing, to give up.
	SendRequest(*Search) time.Duration
	// SendError tells a neighbour, or [Everyone], of routes that are gone.
	SendError(to sdk.Neighbor, lost []*Route)
	// Repairs says whether to search nearby before reporting a broken route.
	Repairs(*Route) bool
}

// Everyone stands for all neighbours on all links.
var Everyone sdk.Neighbor

// Node is one instance's shared state. A protocol embeds it.
type Node struct {
	ID sdk.NodeID
	// Now and Out belong to the event being handled.
	Now      time.Duration
	Out      *sdk.Effects
	Random   *rand.Rand
	Config   Config
	Counters Counters
	Draining bool

	protocol  Protocol
	links     []sdk.Interface
	timers    map[sdk.TimerID]func()
	lastTimer sdk.TimerID
	muted     bool

	identity
	neighborhood
	table
	searches
	losses
}

// NewNode returns the machinery for a protocol.
func NewNode(protocol Protocol) *Node {
	return &Node{
		protocol:     protocol,
		timers:       map[sdk.TimerID]func(){},
		neighborhood: neighborhood{byAddress: map[sdk.Neighbor]*Neighbor{}},
		table:        table{byNode: map[sdk.NodeID]*Route{}},
		searches:     searches{running: map[sdk.NodeID]*Search{}},
	}
}

// Handle implements [sdk.Protocol].
func (n *Node) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	n.Now, n.Out = now, out
	switch e := event.(type) {
	case sdk.Start:
		n.configure(e.Config)
		n.start(e)
	case sdk.Configure:
		n.configure(e.Config)
	case sdk.Stop:
		n.stop(e.Restarting)
	case sdk.Drain:
		n.Draining = e.On
		n.stayActive(n.Config.HoldTime)
		n.HelloSoon()
	case sdk.InterfaceUp:
		n.linkUp(e.Interface)
	case sdk.InterfaceDown:
		n.links = slices.DeleteFunc(n.links, func(link sdk.Interface) bool { return link.Index == e.Index })
		n.loseNeighbors(func(neighbor *Neighbor) bool { return neighbor.Interface == e.Index })
	case sdk.NeighborLost:
		n.neighborLost(e.Neighbor)
	case sdk.Packet:
		n.receive(e)
	case sdk.Timer:
		if call, set := n.timers[e.ID]; set {
			delete(n.timers, e.ID)
			call()
		}
	case sdk.PathNeeded:
		n.pathNeeded(e)
	case sdk.PathInUse:
		n.pathInUse(e.Node)
	}
}

func (n *Node) configure(data []byte) {
	config, err := n.protocol.Configure(data)
	if err != nil {
		n.Out.Logf(slog.LevelError, "the configuration is ignored: %v", err)
		if n.Config != (Config{}) {
			return
		}
		config, _ = n.protocol.Configure(nil) // The defaults are valid.
	}
	n.Config = config
}

func (n *Node) linkUp(link sdk.Interface) {
	if i := slices.IndexFunc(n.links, func(old sdk.Interface) bool { return old.Index == link.Index }); i >= 0 {
		n.links[i] = link
		return
	}
	n.links = append(n.links, link)
	n.stayActive(n.Config.HoldTime)
	n.HelloSoon()
}

func (n *Node) receive(packet sdk.Packet) {
	if n.muted || !packet.From.Addr.IsLinkLocalUnicast() || !n.hear(packet.From) {
		return
	}
	if err := n.protocol.Receive(packet.From, packet.Payload); err != nil {
		n.Counters.Malformed++
		n.Out.Add(sdk.Malformed{From: packet.From, Reason: err.Error()})
	}
}

// After calls a function later, as part of a timer's event.
func (n *Node) After(delay time.Duration, call func()) {
	n.lastTimer++
	n.timers[n.lastTimer] = call
	n.Out.Add(sdk.SetTimer{ID: n.lastTimer, At: n.Now + delay})
}

// UpTo returns a random time below a limit.
func (n *Node) UpTo(limit time.Duration) time.Duration {
	return time.Duration(n.Random.Int64N(int64(limit)))
}

// Send transmits to a neighbour, or to [Everyone].
func (n *Node) Send(to sdk.Neighbor, payload []byte) {
	for _, link := range n.links {
		switch {
		case n.muted || to != Everyone && to.Interface != link.Index:
		case len(payload) > link.MaxPayload:
			n.Counters.Oversize++
		default:
			n.Out.Add(sdk.Send{To: sdk.Neighbor{Interface: link.Index, Addr: to.Addr}, Payload: payload})
		}
	}
}

// Mute stops, or resumes, all sending and receiving. A muted node has no
// neighbours and no routes, and refuses traffic that needs one.
func (n *Node) Mute(on bool) {
	if n.muted = on; on {
		n.loseNeighbors(func(*Neighbor) bool { return true })
	}
}
