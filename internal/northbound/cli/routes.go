package cli

import (
	"context"
	"net/netip"
	"strings"

	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/usage"
)

func init() {
	AddView(View{Name: "routes", Argument: "ADDRESS", Short: "All routes, or the one for an address or prefix", Show: showRoutes})
}

const routesPath = "/routing/routes/route"

func showRoutes(ctx context.Context, c *client.Client, destination string) (Output, error) {
	paths := []string{routesPath}
	if destination != "" {
		var err error
		if paths, err = coveringRoutes(destination); err != nil {
			return Output{}, err
		}
	}
	tree, err := c.Read(ctx, paths...)
	routes := tree.All(routesPath)
	if destination != "" {
		routes = longestMatch(tree, paths)
	}
	table := Table{Columns: []string{"prefix", "plane", "source", "origin", "metric", "next-hop", "backups", "status"}}
	for _, route := range routes {
		addRoute(&table, route.Keys["prefix"], "shortest", route)
		for _, plane := range route.All("planes/plane") {
			addRoute(&table, route.Keys["prefix"], plane.Keys["name"], plane)
		}
	}
	return table.Output(), err
}

// coveringRoutes returns the path of every route that could serve a
// destination, longest first, so that a full table need not be read.
func coveringRoutes(destination string) ([]string, error) {
	prefix, err := netip.ParsePrefix(destination)
	if addr, addrErr := netip.ParseAddr(destination); addrErr == nil {
		prefix, err = addr.Prefix(addr.BitLen())
	}
	if err != nil {
		return nil, usage.Errorf("%q is neither an address nor a prefix", destination)
	}
	var paths []string
	for bits := prefix.Bits(); bits >= 0; bits-- {
		paths = append(paths, routesPath+"[prefix="+netip.PrefixFrom(prefix.Addr(), bits).Masked().String()+"]")
	}
	return paths, nil
}

func longestMatch(tree *client.Tree, paths []string) []*client.Tree {
	for _, path := range paths {
		if found := tree.All(path); len(found) > 0 {
			return found
		}
	}
	return nil
}

func addRoute(table *Table, prefix, plane string, route *client.Tree) {
	primary, backups := nextHops(route)
	if action := route.Text("state/action"); action != "forward" && primary == nil {
		primary = action
	}
	var status any
	switch refusal := route.Text("state/error"); {
	case refusal != "":
		status = "refused: " + refusal
	case route.Bool("state/installed"):
		status = "installed"
	}
	table.Add(prefix, plane, Value(route, "state/source"), Value(route, "state/origin"), Value(route, "state/metric"),
		primary, backups, status)
}

// nextHops returns the next hop that carries traffic, or nil, and the backups.
func nextHops(owner *client.Tree) (primary any, backups []any) {
	backups = []any{}
	for _, hop := range owner.All("next-hops/next-hop/state") {
		if primary == nil {
			primary = describeHop(hop)
		} else {
			backups = append(backups, describeHop(hop))
		}
	}
	return primary, backups
}

func describeHop(hop *client.Tree) string {
	var words []string
	if node := hop.Uint("node-id"); node != 0 {
		words = append(words, "node", hop.Text("node-id"))
	} else if address := hop.Text("address"); address != "" {
		words = append(words, address)
	}
	if device := hop.Text("interface"); device != "" {
		words = append(words, "on", device)
	}
	if plane := hop.Text("remark"); plane != "" {
		words = append(words, "as", plane)
	}
	return strings.Join(words, " ")
}
