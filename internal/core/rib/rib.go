// Package rib chooses, for each prefix and plane, where packets go.
//
// Protocols report paths to nodes. Sources make offers for prefixes: behind a
// node, through gateways, or connected. Prefixes with the same offers form a
// class, and a class has one forwarding group per plane. So a failure, a new
// nearest origin or a change of protocol costs work per class, and routes are
// rewritten only when a class gains or loses its last hop.
//
// A RIB is passive and not safe for concurrent use.
package rib

import (
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

// RIB is one node's routing information base.
type RIB struct {
	self  sdk.NodeID
	pools Pools

	prefixes bart.Table[*class]
	classes  map[string]*class
	foreign  *bart.Table[[]forwarding.Foreign]
	// gatewayed classes can depend on any other route.
	gatewayed map[*class]struct{}
	nodes     map[sdk.NodeID]*node
	selection selection
	planes    []sdk.Plane
	shared    sharedHops

	meshLinks    map[uint32]bool
	runningLinks map[uint32]bool
	dead         map[sdk.Neighbor]bool

	pending
	lastClass uint64
	lastGroup forwarding.GroupID
	onDemand  map[forwarding.GroupID]*class

	observer     func(netip.Prefix)
	pathObserver func(sdk.NodeID)
}

// New returns the RIB of a node, holding only the node's own addresses.
func New(self sdk.NodeID, pools Pools) *RIB {
	r := &RIB{
		self:      self,
		pools:     pools,
		classes:   map[string]*class{},
		foreign:   new(bart.Table[[]forwarding.Foreign]),
		gatewayed: map[*class]struct{}{},
		nodes:     map[sdk.NodeID]*node{},
		selection: selection{onDemand: map[string]bool{}, steered: map[Destination]string{}},
		planes:    []sdk.Plane{{Name: sdk.DefaultPlane}},
		meshLinks: map[uint32]bool{},
		dead:      map[sdk.Neighbor]bool{},
		lastGroup: forwarding.FirstGroup - 1,
		onDemand:  map[forwarding.GroupID]*class{},
	}
	r.Add(pools.Prefixes(self), addressOffer(self))
	return r
}

// Observe has Flush call changed for each prefix whose [Entry] may differ from
// before. That makes a group's change cost work per prefix; nil ends it.
func (r *RIB) Observe(changed func(netip.Prefix)) { r.observer = changed }

// Planes returns every plane, the default first.
func (r *RIB) Planes() []sdk.Plane { return r.planes }

// SetPlanes replaces the planes beside the default.
func (r *RIB) SetPlanes(planes []sdk.Plane) {
	planes = append(r.planes[:1:1], planes...)
	if slices.Equal(planes, r.planes) {
		return
	}
	for _, old := range r.planes {
		if !slices.ContainsFunc(planes, func(p sdk.Plane) bool { return p.DSCP == old.DSCP }) {
			r.droppedPlanes = append(r.droppedPlanes, forwarding.PlaneID(old.DSCP))
		}
	}
	r.planes, r.planesChanged = planes, true
	for _, c := range r.classes {
		c.rewrite = true
		r.touch(c)
	}
}

// SetMeshLink says whether paths to nodes may use an interface.
func (r *RIB) SetMeshLink(index uint32, up bool) {
	if up == r.meshLinks[index] {
		return
	}
	if up {
		r.meshLinks[index] = true
	} else {
		delete(r.meshLinks, index)
	}
	r.touchPaths(func(hop sdk.Neighbor) bool { return hop.Interface == index })
}

// SetRunningLinks says which interfaces routes through gateways may use.
func (r *RIB) SetRunningLinks(running map[uint32]bool) {
	r.runningLinks, r.changed = running, true
}

// SetDead takes a neighbour out of every group, or lets it back in.
func (r *RIB) SetDead(neighbor sdk.Neighbor, dead bool) {
	if dead == r.dead[neighbor] {
		return
	}
	if dead {
		r.dead[neighbor] = true
	} else {
		delete(r.dead, neighbor)
	}
	r.touchPaths(func(hop sdk.Neighbor) bool { return hop == neighbor })
}

func (r *RIB) planeID(name string) (forwarding.PlaneID, bool) {
	for _, plane := range r.planes {
		if plane.Name == name {
			return forwarding.PlaneID(plane.DSCP), true
		}
	}
	return forwarding.Default, false
}
