package sim

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/lab/sim/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

// Outcome is how a packet or a trace ended.
type Outcome string

// The ways to end.
const (
	Delivered Outcome = "delivered"
	// NoRoute includes a search that found nothing.
	NoRoute Outcome = "no-route"
	// Discarded means that a route said to.
	Discarded Outcome = "discarded"
	// Lost means on a link, or in a node that is off.
	Lost Outcome = "lost"
	// Loop ends a trace. A packet goes on until its hop limit runs out.
	Loop         Outcome = "loop"
	HopLimit     Outcome = "hop-limit"
	QueueDropped Outcome = "queue"
)

// Path is the way that a packet would take.
type Path struct {
	// Nodes begin with the source, and end where the packet does.
	Nodes []*Node
	// Links are the wires that were crossed. A radio path has none.
	Links   []*Link
	Cost    uint64
	Outcome Outcome
}

// Delivered reports whether the path reaches its destination.
func (p Path) Delivered() bool { return p.Outcome == Delivered }

// Names returns the names of the path's nodes.
func (p Path) Names() []string {
	names := make([]string, len(p.Nodes))
	for i, node := range p.Nodes {
		names[i] = node.Name
	}
	return names
}

// String returns "1 2 3", followed by the outcome if that is not delivery.
func (p Path) String() string {
	text := strings.Join(p.Names(), " ")
	if !p.Delivered() {
		text += fmt.Sprintf(" (%s)", p.Outcome)
	}
	return text
}

// Probe says how a path is traced. Its zero value is unmarked traffic.
type Probe struct {
	// Plane is the name of one that the source's protocol has declared.
	Plane string
	// DeadLinks and DeadNodes fail for this trace alone. Their neighbours turn
	// to installed backups, and no protocol is told.
	DeadLinks []*Link
	DeadNodes []*Node
}

// Trace follows unmarked traffic through the tables as they are now.
func (n *Network) Trace(from, to *Node) Path { return Probe{}.Trace(from, to) }

// Trace follows the tables as they are now. It takes no time, sends nothing,
// and starts no search.
func (p Probe) Trace(from, to *Node) Path { return p.trace(from, to.target, Path{}) }

// TraceAddr is [Probe.Trace] to any address, such as one behind a node.
func (p Probe) TraceAddr(from *Node, to netip.Addr) Path {
	return p.trace(from, from.network.prefixes.Target(to), Path{})
}

// trace reuses the memory of an old path.
func (p Probe) trace(at *Node, target *table.Target, old Path) Path {
	n := at.network
	path := Path{Nodes: append(old.Nodes[:0], at), Links: old.Links[:0]}
	plane, declared := at.planeID(p.Plane)
	if !declared {
		path.Outcome = NoRoute
		return path
	}
	n.traces++
	for path.Outcome == "" {
		var hop table.Hop
		if hop, path.Outcome = p.next(at, plane, target); path.Outcome != "" {
			break
		}
		out, peer := at.port(hop.Interface), n.Nodes[hop.Peer]
		if !out.reaches(peer) {
			path.Outcome = Lost
		}
		if out.link != nil {
			path.Links = append(path.Links, out.link)
		}
		if hop.Remark {
			plane = hop.Plane
		}
		path.Nodes, at = append(path.Nodes, peer), peer
		path.Cost += uint64(max(1, out.Cost))
	}
	return path
}

// next returns a node's hop, or else why the trace ends there.
func (p Probe) next(at *Node, plane forwarding.PlaneID, target *table.Target) (table.Hop, Outcome) {
	if !at.running() {
		return table.Hop{}, Lost
	}
	if at.tracedBy != at.network.traces {
		at.tracedBy, at.tracedPlanes = at.network.traces, 0
	}
	if at.tracedPlanes&(1<<plane) != 0 {
		return table.Hop{}, Loop
	}
	at.tracedPlanes |= 1 << plane
	decision := at.table.Lookup(plane, target, func(hop table.Hop) bool { return at.alive(hop) && !p.kills(at, hop) })
	return decision.Hop, outcomes[decision.Verdict]
}

var outcomes = [...]Outcome{table.NoRoute: NoRoute, table.Miss: NoRoute, table.Discard: Discarded, table.Local: Delivered}

func (p Probe) kills(at *Node, hop table.Hop) bool {
	peer, wire := at.network.Nodes[hop.Peer], at.port(hop.Interface).link
	return slices.Contains(p.DeadNodes, peer) || slices.ContainsFunc(p.DeadLinks, func(dead *Link) bool {
		return dead == wire || wire == nil && pairOf(dead.A, dead.B) == pairOf(at, peer)
	})
}

// alive reports whether the kernel would still use a hop.
func (node *Node) alive(hop table.Hop) bool {
	out := node.port(hop.Interface)
	return out != nil && hop.Peer >= 0 && out.carrier()
}

// reaches reports whether a frame from a port can get to a node.
func (p *port) reaches(peer *Node) bool {
	if p.link == nil {
		return p.node.network.air.hears(p.node, peer)
	}
	return p.link.Other(p.node) == peer && p.link.quality(p.node) > 0
}

// NextHops returns the neighbours that a node's table has for another in a
// plane: the one in use, and its backups.
func (node *Node) NextHops(to *Node, plane string) []*Node {
	id, declared := node.planeID(plane)
	if !declared || !node.running() {
		return nil
	}
	var peers []*Node
	for _, hop := range node.table.Hops(node.table.Lookup(id, to.target, node.alive).Group) {
		if node.alive(hop) {
			peers = append(peers, node.network.Nodes[hop.Peer])
		}
	}
	return peers
}

// Planes returns the names of a node's planes, the default first.
func (node *Node) Planes() []string {
	names := []string{sdk.DefaultPlane}
	for _, plane := range node.planes() {
		names = append(names, plane.Name)
	}
	return names
}

func (node *Node) planeID(name string) (forwarding.PlaneID, bool) {
	if name == "" || name == sdk.DefaultPlane {
		return forwarding.Default, true
	}
	for _, plane := range node.planes() {
		if plane.Name == name {
			return forwarding.PlaneID(plane.DSCP), true
		}
	}
	return forwarding.Default, false
}

// LoopFree is an invariant: no node's unmarked traffic goes round in a circle.
// It looks only when a table or a link has changed.
func LoopFree(n *Network) error {
	if max(n.changed, n.disturbed) < n.Now() {
		return nil
	}
	var path Path
	for _, to := range n.Nodes {
		for _, from := range n.Nodes {
			if path = (Probe{}).trace(from, to.target, path); path.Outcome == Loop {
				return fmt.Errorf("traffic for %s takes %s", to, path)
			}
		}
	}
	return nil
}
