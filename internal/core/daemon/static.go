package daemon

import (
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/plugins/sdk"
)

// staticRoutes leaves out next hops whose interface does not exist.
func (d *Daemon) staticRoutes() []router.Static {
	var routes []router.Static
	for _, static := range d.settings.Static {
		route := router.Static{Prefix: static.Prefix, Plane: static.Plane, Preference: static.Preference}
		for _, hop := range static.NextHops {
			if next, ok := d.staticHop(hop); ok {
				route.NextHops = append(route.NextHops, next)
			}
		}
		if len(route.NextHops) > 0 || len(static.NextHops) == 0 {
			routes = append(routes, route)
		}
	}
	return routes
}

func (d *Daemon) staticHop(hop settings.StaticHop) (sdk.NextHop, bool) {
	next := sdk.NextHop{Neighbor: sdk.Neighbor{Addr: hop.Gateway}}
	if hop.Interface == "" {
		return next, true
	}
	i := d.interfaceNamed(hop.Interface)
	if i == nil {
		return next, false
	}
	next.Interface = i.Index
	return next, true
}

// watchedGateways returns the static next hops that ask for BFD and are on a link.
func (d *Daemon) watchedGateways() []sdk.Neighbor {
	var gateways []sdk.Neighbor
	for _, static := range d.settings.Static {
		for _, hop := range static.NextHops {
			if !hop.BFD {
				continue
			}
			for _, i := range d.interfaces {
				connected := slices.ContainsFunc(i.Addresses, func(p netip.Prefix) bool { return p.Contains(hop.Gateway) })
				if i.Name == hop.Interface || hop.Interface == "" && connected {
					gateways = append(gateways, sdk.Neighbor{Interface: i.Index, Addr: hop.Gateway})
				}
			}
		}
	}
	return gateways
}
