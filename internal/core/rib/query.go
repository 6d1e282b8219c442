package rib

import (
	"iter"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

// Entry is a prefix as of the last Flush, valid until the next change.
type Entry struct {
	Prefix netip.Prefix
	class  *class
	rib    *RIB
}

// Choice is the route of a prefix in one plane.
type Choice struct {
	Plane  sdk.Plane
	Action Action
	// Offer is the winner, or when none is usable the best in standing.
	Offer  Offer
	Metric uint32
	Hops   []forwarding.Hop
	Group  forwarding.GroupID
}

// Offers returns every offer for the prefix, the best in standing first.
func (e Entry) Offers() []Offer { return e.class.offers }

// Choices returns the route in the default plane, and then in each plane that
// has one of its own.
func (e Entry) Choices() []Choice {
	var choices []Choice
	for i, in := range e.class.installed {
		if i == 0 || in.ownPlane && i < len(e.rib.planes) {
			choices = append(choices, Choice{e.rib.planes[i], in.action, e.class.offers[in.winner], in.metric, in.hops, in.group})
		}
	}
	return choices
}

// Len is the number of prefixes.
func (r *RIB) Len() int { return r.prefixes.Size() }

// Get returns the entry of exactly this prefix.
func (r *RIB) Get(prefix netip.Prefix) (Entry, bool) {
	c, ok := r.prefixes.Get(prefix)
	return Entry{prefix, c, r}, ok
}

// All yields every entry in order of prefix.
func (r *RIB) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		for prefix, c := range r.prefixes.AllSorted() {
			if !yield(Entry{prefix, c, r}) {
				return
			}
		}
	}
}

// Through yields the prefixes that have a neighbour among their hops, in any plane.
func (r *RIB) Through(neighbor sdk.Neighbor) iter.Seq[netip.Prefix] {
	uses := func(in installed) bool {
		return slices.ContainsFunc(in.hops, func(hop forwarding.Hop) bool { return hop.Neighbor == neighbor })
	}
	var classes []*class
	for _, c := range r.classes {
		if slices.ContainsFunc(c.installed, uses) {
			classes = append(classes, c)
		}
	}
	return r.membersOf(classes)
}

// IsRemote reports whether an address is another node's, or lies behind one.
func (r *RIB) IsRemote(address netip.Addr) bool {
	if owner, ok := r.pools.Owner(address); ok {
		return owner != r.self
	}
	c, ok := r.prefixes.Lookup(address)
	return ok && c.offers[0].Kind == ViaNode && c.offers[0].Node != r.self
}

// Resolve returns the hops and metric towards a gateway. There are no hops
// when it is unreachable.
func (r *RIB) Resolve(gateway netip.Addr) ([]forwarding.Hop, uint32) {
	via := r.resolve(gateway, sdk.DefaultPlane, 0)
	return via.hops, via.metric
}

// Discoverable reports whether an address is that of another node, to which a
// path would be sought on demand.
func (r *RIB) Discoverable(address netip.Addr) bool {
	owner, ok := r.pools.Owner(address)
	return ok && owner != r.self && r.selection.onDemand[r.Selected(Destination{owner, sdk.DefaultPlane})]
}

// Awaited returns the nodes of which one must be found before a packet to an
// address can leave. routed says instead that it can leave now.
func (r *RIB) Awaited(address netip.Addr) (nodes []sdk.NodeID, routed bool) {
	for _, c := range r.prefixes.Supernets(hostPrefix(address)) {
		if c.installed == nil || c.installed[0].action == Unreachable {
			continue
		}
		if c.installed[0].action != Discover {
			return nil, true
		}
		for _, offer := range c.offers {
			if offer.Kind == ViaNode {
				nodes = append(nodes, offer.Node)
			}
		}
		if owner, ok := r.pools.Owner(address); ok && len(nodes) == 0 {
			nodes = append(nodes, owner)
		}
		break
	}
	return nodes, false
}

// NodeOf returns the node that a group of an on-demand protocol leads to.
func (r *RIB) NodeOf(group forwarding.GroupID) (sdk.NodeID, bool) {
	c := r.onDemand[group]
	if c == nil || c.installed[0].action != Forward {
		return 0, false
	}
	return c.offers[c.installed[0].winner].Node, true
}

// DomainRoute describes the nearest reachable origin of a prefix, preferring
// the domain's own to an external one.
func (r *RIB) DomainRoute(prefix netip.Prefix) sdk.DomainRoute {
	best := sdk.DomainRoute{Prefix: prefix}
	c, ok := r.prefixes.Get(prefix)
	if !ok {
		return best
	}
	for _, offer := range c.offers {
		if offer.Kind == viaDiscovery && (!best.Reachable || best.External) {
			return sdk.DomainRoute{Prefix: prefix, Reachable: true, Origin: r.self}
		}
		if offer.Kind != ViaNode || best.Reachable && offer.External != best.External {
			continue
		}
		via := r.weigh(offer, sdk.DefaultPlane, 0)
		if via.action != Unreachable && (!best.Reachable || via.metric < best.Metric) {
			best = sdk.DomainRoute{Prefix: prefix, Reachable: true, Origin: offer.Node, Metric: via.metric, External: offer.External}
		}
	}
	return best
}
