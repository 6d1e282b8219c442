package rib

import (
	"net/netip"

	"github.com/gaissmai/bart"

	"github.com/weftnos/weft/internal/core/forwarding"
)

// SetForeign replaces other owners' routes, of which those for one prefix come
// best first. They only resolve gateways: none is installed or announced.
func (r *RIB) SetForeign(routes []forwarding.Foreign) {
	r.foreign, r.changed = new(bart.Table[[]forwarding.Foreign]), true
	for _, route := range routes {
		better, _ := r.foreign.Get(route.Prefix)
		r.foreign.Insert(route.Prefix, append(better, route))
	}
}

// resolveForeign returns the longest match for a gateway among other owners'
// routes, and the length that one of Weft's must have to beat it.
func (r *RIB) resolveForeign(gateway netip.Addr) (via outcome, bitsToBeat int) {
	for prefix, routes := range r.foreign.Supernets(hostPrefix(gateway)) {
		for _, route := range routes {
			for _, hop := range route.Hops {
				if r.runningLinks[hop.Interface] {
					via.add(forwarding.Hop{Neighbor: hop})
				}
			}
			// A route that never had a hop discards, and hides those behind it.
			if len(via.hops) > 0 || len(route.Hops) == 0 {
				return via, prefix.Bits() + int(bit(route.Preferred))
			}
		}
	}
	return via, 0
}
