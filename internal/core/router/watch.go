package router

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

func (r *Router) watchDomain(in *instance) {
	in.domain = map[netip.Prefix]sdk.DomainRoute{}
	for entry := range r.rib.All() {
		r.reportDomainRoute(in, entry.Prefix)
	}
	r.updateObserver()
}

// updateObserver observes the RIB only while somebody cares, as that costs work per prefix.
func (r *Router) updateObserver() {
	if !slices.ContainsFunc(r.instances, func(in *instance) bool { return in.domain != nil }) {
		r.rib.Observe(r.observer)
		return
	}
	r.rib.Observe(func(prefix netip.Prefix) {
		if r.observer != nil {
			r.observer(prefix)
		}
		for _, in := range r.instances {
			if in.domain != nil {
				r.reportDomainRoute(in, prefix)
			}
		}
	})
}

func (r *Router) reportDomainRoute(in *instance, prefix netip.Prefix) {
	route := r.rib.DomainRoute(prefix)
	told, known := in.domain[prefix]
	switch {
	case route.Reachable && route != told:
		in.domain[prefix] = route
	case route.Reachable || !known:
		return
	case r.settings.Pools.Has(prefix):
		// A swap withdraws nothing but the nodes that its new protocol does not reach.
		r.reviewAddresses(in, prefix)
		return
	case prefix.IsSingleIP() && r.rib.Discoverable(prefix.Addr()):
		// An idle path has expired, and the node is no less reachable for it.
		return
	default:
		delete(in.domain, prefix)
	}
	r.deliver(in, route)
}

func (r *Router) reviewAddresses(in *instance, pool netip.Prefix) {
	for _, prefix := range slices.SortedFunc(maps.Keys(in.domain), netip.Prefix.Compare) {
		if prefix != pool && prefix.IsSingleIP() && pool.Contains(prefix.Addr()) {
			r.reportDomainRoute(in, prefix)
		}
	}
}

func (r *Router) watchResolution(in *instance, e sdk.Resolve) error {
	in.resolutions = slices.DeleteFunc(in.resolutions, func(told sdk.Resolution) bool { return told.Addr == e.Addr })
	if e.Stop {
		return nil
	}
	if len(in.resolutions) >= maxWatches || !e.Addr.IsValid() {
		return fmt.Errorf("%v is no address, or %d are resolved already", e.Addr, maxWatches)
	}
	resolution := r.resolve(e.Addr)
	in.resolutions = append(in.resolutions, resolution)
	r.deliver(in, resolution)
	return nil
}

func (r *Router) reportResolutions() {
	for _, in := range r.instances {
		for i, told := range in.resolutions {
			if resolution := r.resolve(told.Addr); resolution != told {
				in.resolutions[i] = resolution
				r.deliver(in, resolution)
			}
		}
	}
}

func (r *Router) resolve(address netip.Addr) sdk.Resolution {
	if address.Zone() != "" {
		return r.resolveOnLink(address)
	}
	hops, metric := r.rib.Resolve(address)
	resolution := sdk.Resolution{Addr: address, Reachable: len(hops) > 0 || r.rib.Discoverable(address), Metric: metric}
	if len(hops) > 0 && hops[0].Addr == address {
		resolution.Interface, resolution.Rate = hops[0].Interface, r.local.rates[hops[0].Interface]
	}
	return resolution
}

func (r *Router) resolveOnLink(address netip.Addr) sdk.Resolution {
	index, running := r.local.indexes[address.Zone()]
	if _, lost := r.neighbors.lost[sdk.Neighbor{Interface: index, Addr: address.WithZone("")}]; lost || !running {
		return sdk.Resolution{Addr: address}
	}
	return sdk.Resolution{Addr: address, Reachable: true, Interface: index, Rate: r.local.rates[index]}
}
