package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/plugins/sdk"
)

// instance is a protocol on a node, across restarts.
type instance struct {
	node   *Node
	plugin sdk.Plugin
	config []byte
	saved  []byte
	// The rest belongs to one start. protocol is nil while the node is off.
	protocol sdk.Protocol
	planes   []sdk.Plane
	calls    map[uint64]*Call
}

func (i *instance) start() {
	i.protocol, i.calls = i.plugin.New(), map[uint64]*Call{}
	if active, ok := i.protocol.(sdk.Active); ok {
		// No device is ever opened, so nothing has cause to wake it.
		active.Attach(func() {})
	}
	i.node.router.Attach(i.node.network.Now(), i.plugin.Info, sdk.Start{Saved: i.saved, Config: i.config})
}

func (node *Node) instance(name string) *instance {
	for _, attached := range node.instances {
		if attached.plugin.Name == name {
			return attached
		}
	}
	return nil
}

func (node *Node) protocolAt(udpPort uint16) string {
	for _, attached := range node.instances {
		if attached.plugin.Port == udpPort {
			return attached.plugin.Name
		}
	}
	return Core
}

func (node *Node) planes() []sdk.Plane {
	if len(node.instances) == 1 {
		return node.selected.planes
	}
	var planes []sdk.Plane
	for _, attached := range node.instances {
		planes = append(planes, attached.planes...)
	}
	return planes
}

// Plugin returns the description of the node's selected protocol.
func (node *Node) Plugin() *sdk.Plugin { return &node.selected.plugin }

// Protocol returns the running instance of the selected protocol, or nil.
func (node *Node) Protocol() sdk.Protocol { return node.selected.protocol }

// ProtocolNamed returns the running instance of an attached protocol, or nil.
func (node *Node) ProtocolNamed(name string) sdk.Protocol {
	if attached := node.instance(name); attached != nil {
		return attached.protocol
	}
	return nil
}

// State returns what the node's protocols report.
func (node *Node) State() sdk.Leaves {
	node.network.start()
	leaves := sdk.Leaves{}
	for _, attached := range node.instances {
		if attached.protocol != nil {
			attached.protocol.Report(leaves.Root())
		}
	}
	return leaves
}

// Saved returns what the selected protocol last saved.
func (node *Node) Saved() []byte { return node.selected.saved }

// SetSaved replaces what the selected protocol will find at its next start.
func (node *Node) SetSaved(data []byte) { node.selected.saved = data }

// Reload replaces the selected protocol with a new instance while the node
// keeps forwarding, as an upgrade of its plugin does.
func (node *Node) Reload() {
	node.network.disturb("reload %s", node)
	node.deliver(node.selected, sdk.Stop{Restarting: true})
	node.work()
	node.Change(func(time.Duration, *router.Router) { node.selected.start() })
}

// Attach starts a further protocol on a node. Its paths carry no traffic until
// it is selected.
func (node *Node) Attach(plugin sdk.Plugin) error {
	if node.instance(plugin.Name) != nil {
		return fmt.Errorf("node %s already runs %s", node, plugin.Name)
	}
	config, err := node.render(plugin, node.config)
	if err != nil {
		return err
	}
	node.network.disturb("attach %s to %s", plugin.Name, node)
	added := &instance{node: node, plugin: plugin, config: config}
	node.instances = append(node.instances, added)
	node.Change(func(time.Duration, *router.Router) { added.start() })
	return nil
}

// Select makes an attached protocol the one whose paths carry traffic.
func (node *Node) Select(name string) error {
	chosen := node.instance(name)
	if chosen == nil {
		return fmt.Errorf("node %s does not run %s", node, name)
	}
	node.network.disturb("select %s on %s", name, node)
	node.selected = chosen
	node.Change(func(_ time.Duration, r *router.Router) { r.RIB().Activate(name) })
	return nil
}

// Detach stops a protocol that is attached but not selected.
func (node *Node) Detach(name string) error {
	leaving := node.instance(name)
	if leaving == nil || leaving == node.selected {
		return fmt.Errorf("node %s does not run %s, or has selected it", node, name)
	}
	node.network.disturb("detach %s from %s", name, node)
	node.deliver(leaving, sdk.Stop{})
	node.work()
	node.instances = slices.DeleteFunc(node.instances, func(other *instance) bool { return other == leaving })
	node.Change(func(now time.Duration, r *router.Router) { r.Detach(now, name) })
	return nil
}

// Deliver hands an attached protocol an event of the caller's making.
func (node *Node) Deliver(protocol string, event sdk.Event) {
	node.network.start()
	node.deliver(node.instance(protocol), event)
	node.work()
}

// Handled is an event that a protocol has taken, and what it made of it.
type Handled struct {
	Node     *Node
	Protocol string
	Event    sdk.Event
	// Effects are valid only during the call.
	Effects sdk.Effects
}

// Observe calls a function for every event that a protocol handles from now on.
// It must not change the network.
func (n *Network) Observe(observer func(Handled)) { n.observers = append(n.observers, observer) }
