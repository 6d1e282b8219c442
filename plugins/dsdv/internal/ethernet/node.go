// Package ethernet joins the routing machine to the bridge. A [Node] is passive,
// and is the whole protocol but for the means of moving frames.
package ethernet

import (
	"log/slog"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/weftnos/weft/plugins/dsdv/internal/bridge"
	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/sdk"
)

// FreeTimer is the first timer id that a node leaves to whatever wraps it.
const FreeTimer = tickTimer + 1

const tickTimer = routing.FreeTimer

// Node is one node's routing, and its bridge if it has one.
type Node struct {
	// Bridge is nil unless an Ethernet interface is configured.
	Bridge *bridge.Bridge

	machine *routing.Machine
	ports   bridge.Ports
	random  *rand.Rand
	config  Config
	links   map[uint32]sdk.Interface
	// generation is that of the bridge's view; stale asks for a new view anyway.
	generation uint64
	stale      bool
}

// NewNode returns a node whose frames leave through ports.
func NewNode(ports bridge.Ports) *Node {
	return &Node{machine: routing.New(), ports: ports, links: map[uint32]sdk.Interface{}}
}

// Config returns the configuration in force.
func (n *Node) Config() Config { return n.config }

// Links returns the Ethernet links, by index. The caller must not change it.
func (n *Node) Links() map[uint32]sdk.Interface { return n.links }

// Handle implements [sdk.Protocol]. Any event also has the hosts advertised that
// the bridge has learned since the last.
func (n *Node) Handle(now time.Duration, event sdk.Event, out *sdk.Effects) {
	if link, up := event.(sdk.InterfaceUp); up && n.Bridge != nil && link.Name == n.config.Interface {
		out.Logf(slog.LevelWarn, "not routing over %s, which is the mesh's own Ethernet interface", link.Name)
		return
	}
	n.machine.Handle(now, event, out)
	switch event := event.(type) {
	case sdk.Start:
		n.random = rand.New(rand.NewPCG(event.Seed, 0))
		n.configure(now, event.Config, out)
	case sdk.Configure:
		n.configure(now, event.Config, out)
	case sdk.InterfaceUp:
		n.links[event.Index], n.stale = event.Interface, true
		if event.MAC == (sdk.MAC{}) {
			delete(n.links, event.Index)
		}
	case sdk.InterfaceDown:
		delete(n.links, event.Index)
		n.stale = true
	case sdk.Timer:
		if event.ID == tickTimer && n.Bridge != nil {
			n.Bridge.Tick(now)
			out.Add(sdk.SetTimer{ID: tickTimer, At: now + bridge.TickInterval})
		}
	}
	if n.Bridge != nil {
		n.exchange()
	}
}

func (n *Node) configure(now time.Duration, data []byte, out *sdk.Effects) {
	config, err := ParseConfig(data)
	if err != nil {
		return // The machine has logged it.
	}
	n.config, n.stale = config, true
	switch wanted := config.Interface != ""; {
	case wanted && n.Bridge == nil:
		n.Bridge = bridge.New(n.ports, n.random.Uint32())
		out.Add(sdk.SetTimer{ID: tickTimer, At: now + bridge.TickInterval})
	case !wanted && n.Bridge != nil:
		n.Bridge.Close()
		n.exchange()
		n.Bridge = nil
	}
	n.machine.CarryFrames(n.Bridge != nil)
}

// exchange gives the machine the bridge's hosts, and the bridge the routes.
func (n *Node) exchange() {
	came, went := n.Bridge.TakeHosts()
	for _, mac := range came {
		n.machine.Attach(mac)
	}
	for _, mac := range went {
		n.machine.Detach(mac)
	}
	if n.stale || n.generation != n.machine.Generation() {
		n.generation, n.stale = n.machine.Generation(), false
		n.Bridge.Config = n.config.forLinks(n.links)
		n.Bridge.Update(n.machine.View(), maps.Clone(n.links))
	}
}

// Report implements [sdk.Protocol].
func (n *Node) Report(root sdk.Report) {
	n.machine.Report(root)
	if n.Bridge != nil {
		n.Bridge.Report(root)
	}
}
