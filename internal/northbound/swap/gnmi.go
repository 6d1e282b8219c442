package swap

import (
	"context"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/weftnos/weft/internal/northbound/client"
)

// OverGNMI returns the network of some daemons.
func OverGNMI(fleet client.Fleet) Network { return daemons{fleet} }

type daemons struct{ fleet client.Fleet }

func (d daemons) Names() []string {
	var names []string
	for _, c := range d.fleet {
		names = append(names, c.Node.Name)
	}
	return names
}

func (d daemons) Each(fn func(int, Node) error) []error {
	return d.fleet.Each(func(index int, c *client.Client) error { return fn(index, daemon{c}) })
}

func (daemons) Now() time.Time { return time.Now() }

func (daemons) Sleep(ctx context.Context, span time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(span):
	}
}

type daemon struct{ client *client.Client }

func (d daemon) Read(ctx context.Context) (Report, error) {
	tree, err := d.client.Read(ctx,
		"/routing/config/node-id", "/routing/config/protocol", "/routing/state/protocol", "/routing/plugins",
		"/routing/nodes/node/paths/path/state/metric", "/routing/nodes/node/paths/path/next-hops/next-hop[index=0]/state",
		"/interfaces/interface/state/link-local-address", "/swap/state", "/swap/destinations/destination/state/steered")
	if err != nil {
		return Report{}, err
	}
	report := Report{
		ID:     uint32(tree.Uint("routing/config/node-id")),
		Active: tree.Text("routing/state/protocol"), Configured: tree.Text("routing/config/protocol"),
		Protocols: readProtocols(tree),
		Operator:  tree.Text("swap/state/operator"), Standby: tree.Text("swap/state/standby"),
		Returning: tree.Text("swap/state/status") == "returning",
		Steered:   map[Destination]bool{},
	}
	for _, link := range tree.All("interfaces/interface") {
		report.Addresses = append(report.Addresses, link.Text("state/link-local-address"))
	}
	for _, entry := range tree.All("swap/destinations/destination") {
		if entry.Bool("state/steered") {
			report.Steered[Destination{nodeID(entry), entry.Keys["plane"]}] = true
		}
	}
	return report, nil
}

func readProtocols(tree *client.Tree) map[string]Protocol {
	protocols := map[string]Protocol{}
	for _, plugin := range tree.All("routing/plugins/plugin") {
		switch status := plugin.Text("state/status"); {
		case status == "unusable":
			protocols[plugin.Keys["name"]] = Protocol{Unusable: plugin.Text("state/last-error")}
		case plugin.Text("state/role") == "routing":
			protocols[plugin.Keys["name"]] = Protocol{
				OnDemand: plugin.Bool("state/on-demand"), Running: status != "available",
				Synchronized: status == "running" && plugin.Bool("state/synchronized"),
				Paths:        map[Destination]Hop{},
			}
		}
	}
	for _, node := range tree.All("routing/nodes/node") {
		for _, path := range node.All("paths/path") {
			paths, hop := protocols[path.Keys["protocol"]].Paths, path.At("next-hops/next-hop/state")
			if paths != nil && hop != nil {
				paths[Destination{nodeID(node), path.Keys["plane"]}] = Hop{
					Interface: hop.Text("interface"), Address: hop.Text("address"), Remark: hop.Text("remark"),
					Metric: uint32(path.Uint("state/metric")),
				}
			}
		}
	}
	return protocols
}

func nodeID(entry *client.Tree) uint32 {
	id, _ := strconv.ParseUint(entry.Keys["node-id"], 10, 32) // The daemon's schema holds it to this type.
	return uint32(id)
}

func (d daemon) Order(ctx context.Context, order Order) error {
	type object = map[string]any
	destinations := []object{}
	for to, step := range order.Steered {
		destinations = append(destinations, object{
			"node-id": to.Node, "plane": to.Plane, "config": object{"node-id": to.Node, "plane": to.Plane, "return-step": step},
		})
	}
	update, err := client.Update("/swap", object{
		"config": object{
			"operator": order.Operator, "standby": order.Standby, "nodes": order.Nodes,
			"lease": order.Lease.Milliseconds(), "step": order.Step.Milliseconds(),
			"renewal": strconv.FormatInt(time.Now().UnixNano(), 10),
		},
		"destinations": object{"destination": destinations},
	})
	if err != nil {
		return err
	}
	return d.client.Commit(ctx, &gnmi.SetRequest{Replace: []*gnmi.Update{update}})
}

func (d daemon) Configure(ctx context.Context, protocol string) error {
	return d.client.Set(ctx, "/routing/config/protocol", protocol)
}

func (d daemon) Release(ctx context.Context) error { return d.client.Delete(ctx, "/swap") }
