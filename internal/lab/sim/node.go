package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/internal/lab/sim/internal/clock"
	"github.com/weftnos/weft/internal/lab/sim/internal/table"
	"github.com/weftnos/weft/internal/lab/sim/medium"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/plugins/sdk"
)

// Node is a simulated router.
type Node struct {
	// Name is the topology's, and Index the node's place in it.
	Name  string
	Index int
	ID    sdk.NodeID

	network *Network
	target  *table.Target
	ports   []*port
	links   []*Link
	host    bool
	// on is whether the daemon runs, or will once time begins. A node that is
	// hung has no daemon, but still gives its wires a carrier.
	on, hung bool

	// These survive a restart.
	instances []*instance
	selected  *instance
	config    Config
	prefixes  []netip.Prefix
	draining  bool

	// These are nil or empty while the daemon does not run.
	router   *router.Router
	table    *table.Table
	inbox    []delivery
	held     map[*datagram]bool
	released []*datagram
	used     map[forwarding.GroupID]time.Duration
	sessions []*session

	alarm, bfdAlarm *clock.Alarm
	working         bool
	// burst counts the rounds of work done at the time burstAt.
	burst   int
	burstAt time.Duration
	// tracedPlanes has a bit for each plane in which trace tracedBy came by.
	tracedBy, tracedPlanes uint64
}

// poolsFor gives each node one address, which halves the tables: IPv4, unless
// an id is too large for that.
func poolsFor(t *topology.Topology) rib.Pools {
	ipv4 := rib.Pools{IPv4: rib.DefaultPools().IPv4}
	for _, node := range t.Nodes {
		if len(ipv4.Addresses(sdk.NodeID(node.ID))) == 0 {
			return rib.Pools{IPv6: rib.DefaultPools().IPv6}
		}
	}
	return ipv4
}

func newNode(n *Network, index int) *Node {
	spec := n.Topology.Nodes[index]
	node := &Node{
		Name: spec.Name, Index: index, ID: sdk.NodeID(spec.ID),
		network: n, host: spec.Host, on: !spec.Host,
	}
	node.target = n.prefixes.Target(n.pools.Addresses(node.ID)[0])
	node.alarm, node.bfdAlarm = n.clock.NewAlarm(node.work), n.clock.NewAlarm(node.pollSessions)
	node.selected = &instance{node: node, plugin: n.options.Plugin}
	node.instances = []*instance{node.selected}
	return node
}

func (node *Node) String() string { return node.Name }

// Addr returns the node's own address.
func (node *Node) Addr() netip.Addr { return node.target.Addr }

// On reports whether the node's daemon runs.
func (node *Node) On() bool { return node.on }

// Interfaces returns the node's interfaces, up or not.
func (node *Node) Interfaces() []sdk.Interface {
	var interfaces []sdk.Interface
	for _, out := range node.ports {
		interfaces = append(interfaces, out.Interface)
	}
	return interfaces
}

// Router returns the node's router for reading, or nil if the node is off.
func (node *Node) Router() *router.Router { return node.router }

// Change calls a function that may change the node's router, if it has one, and
// then does what follows from that.
func (node *Node) Change(change func(now time.Duration, r *router.Router)) {
	if node.running() {
		node.network.disturbed = node.network.Now()
		change(node.network.Now(), node.router)
		node.work()
	}
}

// Routes returns the size of the node's forwarding table.
func (node *Node) Routes() int {
	if !node.running() {
		return 0
	}
	return node.table.Size()
}

func (node *Node) running() bool { return node.router != nil }

func (node *Node) powered() bool { return node.on || node.hung }

func (node *Node) port(index uint32) *port {
	if index == 0 || int(index) > len(node.ports) {
		return nil
	}
	return node.ports[index-1]
}

// Boot switches a node on, with empty tables and what it had saved.
func (node *Node) Boot() {
	if node.on || node.host {
		return
	}
	node.network.disturb("boot %s", node)
	node.on, node.hung = true, false
	if node.network.started {
		node.boot()
	}
	node.powerChanged()
}

// Crash switches a node off. Its wires lose their carrier.
func (node *Node) Crash() { node.halt("crash", false) }

// Hang stops a node, and its wires keep their carrier.
func (node *Node) Hang() { node.halt("hang", true) }

// Restart is [Node.Crash] and at once [Node.Boot].
func (node *Node) Restart() {
	node.Crash()
	node.Boot()
}

// Stop ends a node's daemon in good order, so its protocols may say goodbye.
func (node *Node) Stop() {
	for _, running := range node.instances {
		node.deliver(running, sdk.Stop{})
	}
	node.work()
	node.network.disturb("stop %s", node)
	node.shutDown(node.powered())
}

func (node *Node) halt(verb string, hung bool) {
	node.network.disturb("%s %s", verb, node)
	if air := node.network.air; air != nil {
		air.channel.Purge(node.Index, medium.Broadcast)
	}
	node.shutDown(hung && node.powered())
}

func (node *Node) shutDown(hung bool) {
	for d := range node.held {
		d.end(Lost)
	}
	node.on, node.hung = false, hung
	node.router, node.table, node.inbox, node.held, node.released, node.sessions = nil, nil, nil, nil, nil, nil
	node.alarm.Stop()
	for _, stopped := range node.instances {
		stopped.protocol = nil
	}
	for _, out := range node.ports {
		out.announced = false
	}
	node.powerChanged()
}

func (node *Node) powerChanged() {
	if air := node.network.air; air != nil {
		air.channel.Listen(node.Index, node.on)
		air.epoch++
		return
	}
	for _, link := range node.links {
		link.changed()
	}
}

func (node *Node) boot() {
	n := node.network
	node.router = router.New(router.Settings{Node: node.ID, Pools: n.pools}, n.random.Uint64(), driver{node})
	node.table = table.New(n.prefixes, n.placeOf)
	node.held, node.used = map[*datagram]bool{}, map[forwarding.GroupID]time.Duration{}
	node.table.SetLocal(netip.PrefixFrom(node.Addr(), node.Addr().BitLen()), true)
	node.publishPrefixes()
	node.router.SetDrain(node.draining)
	for _, out := range node.ports {
		if out.announced = out.carrier(); out.announced {
			node.router.InterfaceUp(n.Now(), out.Interface)
		}
	}
	node.router.RIB().Activate(node.selected.plugin.Name)
	for _, starting := range node.instances {
		starting.start()
	}
	node.work()
}

func (node *Node) portChanged(changed *port) {
	node.Change(func(now time.Duration, r *router.Router) {
		if changed.announced = changed.carrier(); changed.announced {
			r.InterfaceUp(now, changed.Interface)
		} else {
			r.InterfaceDown(now, changed.Index)
		}
	})
}

// Drain asks the node's protocols to steer transit traffic away, or to stop.
func (node *Node) Drain(on bool) {
	node.network.disturb("drain %s: %t", node, on)
	node.draining = on
	node.Change(func(_ time.Duration, r *router.Router) { r.SetDrain(on) })
}

// AddPrefixes puts networks behind a node, for the directory to spread.
func (node *Node) AddPrefixes(prefixes ...netip.Prefix) {
	if len(prefixes) == 0 {
		return
	}
	for _, prefix := range prefixes {
		if err := rib.CheckPrefix(prefix); err != nil {
			node.network.Fail(fmt.Errorf("node %s: %w", node, err))
			return
		}
	}
	node.network.disturb("%d more prefixes behind %s", len(prefixes), node)
	node.prefixes = append(node.prefixes, prefixes...)
	node.Change(func(time.Duration, *router.Router) { node.publishPrefixes() })
}

// RemovePrefixes undoes [Node.AddPrefixes].
func (node *Node) RemovePrefixes(prefixes ...netip.Prefix) {
	node.network.disturb("%d prefixes fewer behind %s", len(prefixes), node)
	node.prefixes = slices.DeleteFunc(node.prefixes, func(prefix netip.Prefix) bool { return slices.Contains(prefixes, prefix) })
	node.Change(func(time.Duration, *router.Router) {
		for _, prefix := range prefixes {
			node.table.SetLocal(prefix, false)
		}
		node.publishPrefixes()
	})
}

func (node *Node) publishPrefixes() {
	slices.SortFunc(node.prefixes, netip.Prefix.Compare)
	node.prefixes = slices.Compact(node.prefixes)
	for _, prefix := range node.prefixes {
		node.table.SetLocal(prefix, true)
	}
	node.router.SetPrefixes(node.network.Now(), node.prefixes)
}
