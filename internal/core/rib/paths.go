package rib

import (
	"cmp"
	"maps"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// MaxNodes is the most nodes to which a RIB holds paths.
const MaxNodes = 65536

// Path is one protocol's way to a node in one plane.
type Path struct {
	Protocol string
	Plane    string
	NextHops []sdk.NextHop
	Metric   uint32
	// Epoch tells a protocol's paths from those of its predecessor.
	Epoch uint32
}

// node is a destination, and the classes of prefixes behind it.
type node struct {
	id      sdk.NodeID
	paths   []Path
	classes []*class
}

func (n *node) find(protocol, plane string) int {
	for i := range n.paths {
		if n.paths[i].Plane == plane && n.paths[i].Protocol == protocol {
			return i
		}
	}
	return -1
}

func (r *RIB) node(id sdk.NodeID) *node {
	n := r.nodes[id]
	if n == nil {
		n = &node{id: id}
		r.nodes[id] = n
	}
	return n
}

func (r *RIB) forgetIfUnused(n *node) {
	if len(n.paths) == 0 && len(n.classes) == 0 {
		delete(r.nodes, n.id)
	}
}

// SetPath replaces a path to a node. It is false when the RIB is full.
func (r *RIB) SetPath(id sdk.NodeID, path Path) bool {
	if len(r.nodes) >= MaxNodes && r.nodes[id] == nil {
		return false
	}
	path.Plane = cmp.Or(path.Plane, sdk.DefaultPlane)
	n := r.node(id)
	if len(n.paths) == 0 {
		r.Add(r.pools.Prefixes(id), addressOffer(id))
	}
	if i := n.find(path.Protocol, path.Plane); i >= 0 {
		n.paths[i] = path
	} else {
		n.paths = append(slices.Grow(n.paths, max(0, len(r.planes)-len(n.paths))), path)
	}
	r.touchNode(n)
	return true
}

// WithdrawPath removes a path to a node.
func (r *RIB) WithdrawPath(id sdk.NodeID, protocol, plane string) {
	plane = cmp.Or(plane, sdk.DefaultPlane)
	r.removePaths(id, func(p Path) bool { return p.Protocol == protocol && p.Plane == plane })
}

// WithdrawPathsBefore removes every path of a protocol from before an epoch.
func (r *RIB) WithdrawPathsBefore(protocol string, epoch uint32) {
	for _, id := range r.Nodes() {
		r.removePaths(id, func(p Path) bool { return p.Protocol == protocol && p.Epoch < epoch })
	}
}

func (r *RIB) removePaths(id sdk.NodeID, gone func(Path) bool) {
	n := r.nodes[id]
	if n == nil || !slices.ContainsFunc(n.paths, gone) {
		return
	}
	n.paths = slices.DeleteFunc(n.paths, gone)
	r.touchNode(n)
	if len(n.paths) == 0 {
		r.Remove(r.pools.Prefixes(id), addressOffer(id))
		r.forgetIfUnused(n)
	}
}

// Nodes returns, in order, the nodes that have a path or a prefix.
func (r *RIB) Nodes() []sdk.NodeID { return slices.Sorted(maps.Keys(r.nodes)) }

// Paths returns every protocol's paths to a node, valid until the next change.
func (r *RIB) Paths(id sdk.NodeID) []Path {
	if n := r.nodes[id]; n != nil {
		return n.paths
	}
	return nil
}

// Reaches reports whether a protocol has a live path to a node.
func (r *RIB) Reaches(protocol string, id sdk.NodeID) bool {
	n := r.nodes[id]
	if n == nil {
		return false
	}
	i := n.find(protocol, sdk.DefaultPlane)
	return i >= 0 && slices.ContainsFunc(n.paths[i].NextHops, r.aliveInMesh)
}

func (r *RIB) aliveInMesh(hop sdk.NextHop) bool {
	return r.meshLinks[hop.Interface] && !r.dead[hop.Neighbor]
}

// ObservePaths has changed called at once for a node whose paths, or the choice
// among them, may have changed. It must not call the RIB.
func (r *RIB) ObservePaths(changed func(sdk.NodeID)) { r.pathObserver = changed }

func (r *RIB) touchNode(n *node) {
	if r.pathObserver != nil {
		r.pathObserver(n.id)
	}
	for _, c := range n.classes {
		r.touch(c)
	}
}

func (r *RIB) touchPaths(affected func(sdk.Neighbor) bool) {
	r.changed = true
	for _, n := range r.nodes {
		for i := range n.paths {
			for j := range n.paths[i].NextHops {
				if affected(n.paths[i].NextHops[j].Neighbor) {
					r.touchNode(n)
				}
			}
		}
	}
}
