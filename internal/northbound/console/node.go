package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/northbound/client"
)

// node is one router, as last heard from.
type node struct {
	client *client.Client
	// parts holds each feed's values.
	parts   []*client.Tree
	live    bool
	fault   string
	traffic traffic
}

func (n *node) name() string { return cmp.Or(n.client.Node.Name, n.client.Node.Target) }

func (n *node) routing() *client.Tree { return n.parts[routingFeed].At("routing") }

// id is false until the node has been heard from.
func (n *node) id() (uint64, bool) {
	leaf := n.routing().At("state/node-id")
	return n.routing().Uint("state/node-id"), leaf != nil
}

// nodeView is a node as the map shows it.
type nodeView struct {
	Name  string  `json:"name"`
	Label string  `json:"label"`
	ID    *uint64 `json:"id"`
	// Health is healthy, warning or stale, and Reason says why it is not the first.
	Health   string   `json:"health"`
	Reason   string   `json:"reason"`
	Protocol string   `json:"protocol"`
	Roles    []string `json:"roles"`
	// Parent is the id of its parent in a tree.
	Parent *uint64 `json:"parent"`
}

func (n *node) view() nodeView {
	v := nodeView{
		Name: n.name(), Label: cmp.Or(n.client.Node.Label, n.name()),
		Protocol: n.routing().Text("state/protocol"), Roles: n.roles(),
	}
	v.Health, v.Reason = n.health()
	if id, known := n.id(); known {
		v.ID = &id
	}
	if tree := n.parts[wpanFeed].At("wpan/state"); tree.At("parent") != nil {
		v.Parent = new(tree.Uint("parent"))
	}
	return v
}

func (n *node) health() (health, reason string) {
	state := n.routing().At("state")
	switch {
	case !n.live:
		return "stale", cmp.Or(n.fault, "connecting")
	case state.Text("duplicate-node-id") != "":
		return "warning", "duplicate node id: " + state.Text("duplicate-node-id")
	case !state.Bool("ready"):
		return "warning", "its protocol has not synchronised"
	case state.Bool("drain"):
		return "warning", "drained"
	}
	return "healthy", ""
}

// notableRoles are those that set a node apart from the rest.
var notableRoles = []string{"dominant", "backup", "coordinator", "head", "gateway"}

func (n *node) roles() []string {
	roles := []string{}
	for _, feed := range []int{ptdnFeed, wpanFeed, clusterFeed} {
		if role := strings.ToLower(n.parts[feed].Text("*/state/role")); slices.Contains(notableRoles, role) {
			roles = append(roles, role)
		}
	}
	if n.parts[bgpFeed].At(bgpNeighbors) != nil {
		roles = append(roles, "border")
	}
	return roles
}

func (n *node) plugins() []*client.Tree { return n.routing().All("plugins/plugin") }

// meshInterfaces names the interfaces on which the node looks for neighbours.
func (n *node) meshInterfaces() []string {
	var names []string
	for _, i := range n.parts[routingFeed].All("interfaces/interface") {
		if i.Text("state/routing-status") != "unused" {
			names = append(names, i.Keys["name"])
		}
	}
	return names
}

func (n *node) hasCarrier(name string) bool {
	return n.parts[routingFeed].Text("interfaces/interface[name="+client.EscapeKey(name)+"]/state/oper-status") == "UP"
}
