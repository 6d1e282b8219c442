package ondemand

import (
	"fmt"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// A triggered hello waits up to helloJitter, and helloGap after the last.
	helloJitter = 20 * time.Millisecond
	helloGap    = 200 * time.Millisecond
	// A node with more neighbours than hubDegree names only a link's own to it.
	hubDegree = 64
	// maxKeeps bounds a hello. Routes that find no room go in the next.
	maxKeeps = 40
	// keepsPerTimeout is how often a backup is renewed within its lifetime.
	keepsPerTimeout = 4
)

// Hello keeps a link, and the backups that lead over it, alive.
type Hello struct {
	// Active asks the neighbours for hellos, because the sender has routes.
	Active   bool
	Draining bool
	Goodbye  bool
	// Epoch changes when the sender has lost its routes.
	Epoch uint16
	Heard []sdk.NodeID
	Keeps []Keep
}

// Keep asks the neighbour Via to keep its route to Node, though no traffic comes.
type Keep struct{ Node, Via sdk.NodeID }

// Layout describes the encoding.
func (h *Hello) Layout(c *compact.Coder) {
	compact.Flags(c, &h.Active, &h.Draining, &h.Goodbye)
	compact.Number(c, &h.Epoch)
	compact.List(c, &h.Heard, compact.Number)
	compact.List(c, &h.Keeps, func(c *compact.Coder, keep *Keep) {
		compact.Number(c, &keep.Node)
		compact.Number(c, &keep.Via)
	})
}

// tick does all periodic work. Jitter keeps neighbours out of step.
func (n *Node) tick() {
	n.expireRoutes()
	n.expireNeighbors()
	if n.greeting() {
		n.sendHello()
	}
	interval := n.Config.HelloInterval
	n.After(interval-n.UpTo(interval/10), n.tick)
}

func (n *Node) greeting() bool {
	return n.Config.Proactive || n.Now < max(n.activeUntil, n.solicitedUntil)
}

func (n *Node) stayActive(span time.Duration) {
	if n.Now >= n.activeUntil {
		n.activeSince = n.Now
	}
	n.activeUntil = max(n.activeUntil, n.Now+span)
}

// HelloSoon sends a hello ahead of its time.
func (n *Node) HelloSoon() {
	if n.helloDue {
		return
	}
	n.helloDue = true
	wait := n.UpTo(helloJitter)
	if n.Counters.HellosSent > 0 {
		wait += max(0, n.lastHello+helloGap-n.Now)
	}
	n.After(wait, func() {
		n.helloDue = false
		n.sendHello()
	})
}

func (n *Node) sendHello() {
	if !n.muted {
		n.lastHello = n.Now
		n.Counters.HellosSent++
		n.greetAll(false)
	}
}

// greetAll sends one hello on all links or, from a hub, each link its own.
func (n *Node) greetAll(goodbye bool) {
	hello := Hello{Active: n.Now < n.activeUntil, Draining: n.Draining, Goodbye: goodbye, Epoch: n.saved.epoch, Keeps: n.keeps()}
	if len(n.neighbors) <= hubDegree {
		hello.Heard = namesOf(n.neighbors)
		n.protocol.SendHello(hello)
		return
	}
	links, byLink := n.links, n.neighborsByLink()
	for i, link := range links {
		n.links, hello.Heard = links[i:i+1], namesOf(byLink[link.Index])
		n.protocol.SendHello(hello)
	}
	n.links = links
}

func namesOf(neighbors []*Neighbor) []sdk.NodeID {
	names := make([]sdk.NodeID, 0, len(neighbors))
	for _, neighbor := range neighbors {
		if neighbor.Named && !slices.Contains(names, neighbor.Node) {
			names = append(names, neighbor.Node)
		}
	}
	return names
}

// keeps names the next hops that are relied on and that traffic does not renew.
func (n *Node) keeps() []Keep {
	var keeps []Keep
	for _, route := range n.routes {
		wanted := n.Now < route.keptUntil || n.InUse(route)
		if !route.Valid() || !wanted || n.Now < route.nextKeep {
			continue
		}
		if len(keeps)+len(route.Hops) > maxKeeps {
			n.HelloSoon()
			break
		}
		route.nextKeep = n.Now + n.Config.RouteTimeout/keepsPerTimeout
		for i, hop := range route.Hops {
			if via := n.byAddress[hop.Neighbor]; via.Named && !hop.direct() && (i > 0 || !n.InUse(route)) {
				keeps = append(keeps, Keep{Node: route.Node, Via: via.Node})
			}
		}
	}
	return keeps
}

// ReceiveHello handles a node's hello, and reports whether the link to it is
// known to work both ways.
func (n *Node) ReceiveHello(from sdk.Neighbor, node sdk.NodeID, hello Hello) bool {
	if node == n.ID {
		if hello.Epoch != n.saved.epoch && !n.Forgetful() {
			n.Out.Add(sdk.DuplicateNode{Evidence: fmt.Sprintf("neighbour %s sends hellos with this id", from.Addr)})
		}
		return false
	}
	if hello.Goodbye {
		n.loseNeighbors(func(neighbor *Neighbor) bool { return neighbor.Neighbor == from })
		return false
	}
	n.Name(from, node)
	neighbor := n.byAddress[from]
	n.greet(neighbor, hello)
	listed := slices.Contains(hello.Heard, n.ID)
	n.judgeHearing(neighbor, listed)
	if hello.Active {
		n.solicitedUntil = n.Now + n.Config.HoldTime
	}
	for _, keep := range hello.Keeps {
		if keep.Via == n.ID {
			n.keep(keep.Node, from)
		}
	}
	return listed
}

func (n *Node) greet(neighbor *Neighbor, hello Hello) {
	if neighbor.greeted && neighbor.epoch != hello.Epoch {
		neighbor.listed = n.Now
		n.dropHopsVia(neighbor.Neighbor)
	}
	neighbor.greeted, neighbor.epoch, neighbor.Hears = true, hello.Epoch, hello.Heard
	if neighbor.excused != 0 {
		neighbor.excused, neighbor.listed = 0, n.Now
		n.Out.Add(sdk.Watch{Neighbor: neighbor.Neighbor})
	}
	if neighbor.Draining != hello.Draining {
		neighbor.Draining = hello.Draining
		for _, route := range n.routes {
			n.install(route)
		}
	}
}

// judgeHearing finds links that work only towards this node.
func (n *Node) judgeHearing(neighbor *Neighbor, listed bool) {
	switch {
	case listed || !n.greeting():
		neighbor.listed, neighbor.Deaf = n.Now, false
	case !neighbor.Deaf && n.Now > neighbor.listed+n.Config.HoldTime:
		neighbor.Deaf = true
		n.dropHopsVia(neighbor.Neighbor)
	}
}

func (n *Node) keep(node sdk.NodeID, by sdk.Neighbor) {
	route := n.Route(node)
	if !route.Valid() {
		n.reportUnreachable(node, by)
		return
	}
	// A long idle path would expire before ordinary hellos had crossed it.
	if route.expires-n.Now < n.Config.RouteTimeout/2 {
		n.HelloSoon()
	}
	route.keptUntil = n.Now + n.Config.RouteTimeout/2
	route.AddPrecursor(by)
	n.renew(route)
}
