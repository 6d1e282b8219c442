package rib

import (
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

// Action is what becomes of a prefix's packets in one plane.
type Action uint8

const (
	// Unreachable prefixes have no usable offer, and no route.
	Unreachable Action = iota
	// Forward sends packets to the first live hop.
	Forward
	// Local prefixes are this node's own, and the kernel knows the way.
	Local
	// Discard drops packets.
	Discard
	// Discover holds packets while a path is found.
	Discover
	// inherit leaves packets of another plane to the default plane.
	inherit
)

func (a Action) String() string {
	return [...]string{"unreachable", "forward", "local", "discard", "discover", "inherit"}[a]
}

// maxRecursion bounds a chain of gateways that resolve through one another.
const maxRecursion = 8

// outcome is the result of weighing a class's offers in one plane.
type outcome struct {
	hops     []forwarding.Hop
	metric   uint32
	winner   int32
	action   Action
	thenMiss bool
	// ownPlane says that the hops are particular to the plane.
	ownPlane bool
	// steered says that the path is not the active protocol's.
	steered bool
}

// nearer compares two origins of a prefix. Two protocols' metrics cannot be
// compared, so a steered origin wins: the nodes on its path are steered too.
func (o outcome) nearer(other outcome) bool {
	if o.steered != other.steered {
		return o.steered
	}
	return o.metric < other.metric
}

// choose weighs a class's offers.
func (r *RIB) choose(c *class, plane string, depth int) outcome {
	c.resolving = true
	defer func() { c.resolving = false }()

	var best, fallback outcome
	for i, offer := range c.offers {
		if best.action != Unreachable && compareStanding(c.offers[best.winner], offer) != 0 {
			break
		}
		if offer.Plane != "" && offer.Plane != plane || offer.Kind == ViaNode && fallback.action == Local {
			continue
		}
		result := r.weigh(offer, plane, depth)
		result.winner = int32(i)
		switch {
		case offer.Kind == ViaNode && offer.Node == r.self:
			// An origin uses no other origin, but may have a gateway to the prefix.
			best, fallback = outcome{}, result
		case result.action == Discover && fallback.action == Unreachable:
			fallback = result
		case result.action == Unreachable || result.action == Discover:
		case best.action == Unreachable || result.nearer(best):
			best = result
		}
	}
	if best.action == Unreachable {
		return fallback
	}
	return best
}

func (r *RIB) weigh(offer Offer, plane string, depth int) outcome {
	switch {
	case offer.Kind == Connected, offer.Kind == ViaNode && offer.Node == r.self:
		return outcome{action: Local}
	case offer.Kind == ViaNode:
		return r.followPath(offer.Node, plane)
	case offer.Kind == viaDiscovery:
		return outcome{action: Discover}
	case len(offer.NextHops) == 0:
		return outcome{action: Discard, ownPlane: offer.Plane != ""}
	}
	result := outcome{ownPlane: offer.Plane != ""}
	for _, hop := range offer.NextHops {
		if !isRecursive(hop) {
			if r.runningLinks[hop.Interface] && !r.dead[hop.Neighbor] {
				result.forward(r.appendNextHop(result.hops, hop))
			}
			continue
		}
		via := r.resolve(hop.Addr, plane, depth+1)
		if len(result.hops) == 0 {
			result.metric = via.metric
		}
		result.ownPlane = result.ownPlane || via.ownPlane
		for _, resolved := range via.hops {
			if id, ok := r.planeID(hop.Plane); ok {
				resolved.Remark, resolved.Plane = true, id
			}
			result.add(resolved)
		}
	}
	return result
}

// followPath gives the live hops towards a node. The metric is always the
// default plane's, so that all planes agree on the nearest origin.
func (r *RIB) followPath(id sdk.NodeID, plane string) outcome {
	n := r.nodes[id]
	protocol := r.Selected(Destination{id, sdk.DefaultPlane})
	result := outcome{thenMiss: r.selection.onDemand[protocol], steered: protocol != r.selection.active}
	var hops []sdk.NextHop
	if i := n.find(protocol, sdk.DefaultPlane); i >= 0 {
		hops, result.metric = n.paths[i].NextHops, n.paths[i].Metric
	}
	if plane != sdk.DefaultPlane {
		if i := n.find(r.Selected(Destination{id, plane}), plane); i >= 0 {
			hops, result.ownPlane = n.paths[i].NextHops, true
		}
	}
	live := make([]forwarding.Hop, 0, forwarding.MaxHops)
	for _, hop := range hops {
		if r.aliveInMesh(hop) {
			live = r.appendNextHop(live, hop)
		}
	}
	result.forward(r.shared.share(live))
	if result.action == Unreachable && result.thenMiss {
		result.action = Discover
	}
	return result
}

// resolve finds the hops towards a gateway: by the longest usable match that is
// neither a default route nor the route being resolved.
func (r *RIB) resolve(gateway netip.Addr, plane string, depth int) outcome {
	if depth > maxRecursion {
		return outcome{}
	}
	foreign, bitsToBeat := r.resolveForeign(gateway)
	for prefix, c := range r.prefixes.Supernets(hostPrefix(gateway)) {
		if prefix.Bits() < bitsToBeat {
			break
		}
		if prefix.Bits() == 0 || c.resolving {
			continue
		}
		via := r.choose(c, plane, depth)
		if via.action == Unreachable {
			continue
		}
		if offer := c.offers[via.winner]; offer.Kind == Connected {
			for _, link := range offer.NextHops {
				via.add(forwarding.Hop{Neighbor: link.Neighbor})
			}
		}
		return r.throughGateway(via, gateway)
	}
	return r.throughGateway(foreign, gateway)
}

// throughGateway names the gateway in each hop that has it on the link.
func (r *RIB) throughGateway(via outcome, gateway netip.Addr) outcome {
	result := outcome{metric: via.metric, ownPlane: via.ownPlane}
	for _, hop := range via.hops {
		if !hop.Addr.IsValid() {
			hop.Addr = gateway
		}
		if !r.dead[hop.Neighbor] {
			result.add(hop)
		}
	}
	return result
}

func (r *RIB) appendNextHop(hops []forwarding.Hop, next sdk.NextHop) []forwarding.Hop {
	hop := forwarding.Hop{Neighbor: next.Neighbor}
	if next.Plane != "" {
		// Without its plane, such a backup could send the packet straight back.
		if hop.Plane, hop.Remark = r.planeID(next.Plane); !hop.Remark {
			return hops
		}
	}
	return appendHop(hops, hop)
}

func appendHop(hops []forwarding.Hop, hop forwarding.Hop) []forwarding.Hop {
	if len(hops) == forwarding.MaxHops || slices.Contains(hops, hop) {
		return hops
	}
	return append(hops, hop)
}

func (o *outcome) add(hop forwarding.Hop) { o.forward(appendHop(o.hops, hop)) }

func (o *outcome) forward(hops []forwarding.Hop) {
	if len(hops) > 0 {
		o.hops, o.action = hops, Forward
	}
}
