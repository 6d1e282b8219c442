package wire

import (
	"errors"
	"math"

	"github.com/weftnos/weft/plugins/internal/compact"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Role is what a node does in its cluster (2.1).
type Role uint8

// The four roles.
const (
	Undecided Role = iota
	Member
	Gateway
	Head
)

func (r Role) String() string { return [...]string{"UNDECIDED", "MEMBER", "GATEWAY", "HEAD"}[r] }

// Place is a node's role and cluster.
type Place struct {
	Node sdk.NodeID
	Role Role
	// Head is Node itself for a head, and means nothing for an undecided node.
	Head sdk.NodeID
}

// In reports whether the node belongs to a head's cluster.
func (p Place) In(head sdk.NodeID) bool { return p.Role != Undecided && p.Head == head }

// layout puts the role in one number with the caller's flags. A head that is
// the usual one, if there is such, is left out.
func (p *Place) layout(c *compact.Coder, usual *sdk.NodeID, flags ...*bool) {
	compact.Number(c, &p.Node)
	low, high, elided := p.Role&1 != 0, p.Role&2 != 0, usual != nil && p.Head == *usual
	const mostFlags = 7
	compact.Flags(c, append(append(make([]*bool, 0, mostFlags), &low, &high, &elided), flags...)...)
	switch p.Role = bit(low) | bit(high)<<1; {
	case p.Role == Undecided:
	case p.Role == Head:
		p.Head = p.Node
	case elided && usual != nil:
		p.Head = *usual
	default:
		compact.Number(c, &p.Head)
	}
}

func bit(set bool) Role {
	if set {
		return 1
	}
	return 0
}

// Hello is message 1.
type Hello struct {
	Place
	// Degree counts the neighbours with a two-way link.
	Degree            uint16
	Seq               uint32
	Epoch             uint16
	Draining, Goodbye bool
}

func (h *Hello) layout(c *compact.Coder) {
	h.Place.layout(c, nil, &h.Draining, &h.Goodbye)
	compact.Number(c, &h.Degree)
	compact.Number(c, &h.Seq)
	compact.Number(c, &h.Epoch)
}

// LocalTopology is message 2: the sender's neighbours with ids from First to
// Last, in rising order.
type LocalTopology struct {
	First, Last sdk.NodeID
	Links       []Link
}

// layout leaves out the head of the neighbours that share the sender's, if a
// hello in the same packet names it.
func (l *LocalTopology) layout(c *compact.Coder, hello *Hello) {
	var usual *sdk.NodeID
	if hello != nil && hello.Role != Undecided {
		usual = &hello.Head
	}
	// Most ranges end at the highest id, whose complement takes one byte.
	beyond := ^l.Last
	compact.Number(c, &l.First)
	compact.Number(c, &beyond)
	l.Last = ^beyond
	compact.List(c, &l.Links, func(c *compact.Coder, link *Link) { link.layout(c, usual) })
	if !l.ordered() {
		c.Fail(errors.New("the neighbours are out of order or out of range"))
	}
}

func (l *LocalTopology) ordered() bool {
	for i, link := range l.Links {
		if link.Node < l.First || link.Node > l.Last || i > 0 && link.Node <= l.Links[i-1].Node {
			return false
		}
	}
	return l.First <= l.Last
}

// Link is a neighbour of the sender.
type Link struct {
	Place
	TwoWay, Silent bool
	// Chosen makes the neighbour a gateway. Beyond are the clusters that it is
	// to reach through a further gateway, of its own choice.
	Chosen bool
	Beyond []sdk.NodeID
	// Route is a head's route to its member.
	Route *ondemand.Label
}

func (l *Link) layout(c *compact.Coder, usual *sdk.NodeID) {
	routed := l.Route != nil
	l.Place.layout(c, usual, &l.TwoWay, &l.Silent, &l.Chosen, &routed)
	if l.Chosen {
		compact.List(c, &l.Beyond, compact.Number)
	}
	compact.Part(c, routed, &l.Route, labelLayout)
}

func labelLayout(label *ondemand.Label, c *compact.Coder) {
	compact.Number(c, &label.Seq)
	compact.Number(c, &label.Rank)
}

// partSize keeps a packet within IPv6's least MTU, with a hello and a trailer.
const partSize = 1000

// Split divides neighbours, in rising order, into messages that each fit a packet.
func Split(links []Link) []*LocalTopology {
	part := &LocalTopology{Last: math.MaxUint32}
	parts, start, size := []*LocalTopology{part}, 0, 0
	for i := range links {
		more := len(compact.Encode(func(c *compact.Coder) { links[i].layout(c, nil) }))
		if size += more; size > partSize && i > start {
			part.Last = links[i].Node - 1
			part = &LocalTopology{First: links[i].Node, Last: math.MaxUint32}
			parts, start, size = append(parts, part), i, more
		}
		part.Links = links[start : i+1]
	}
	return parts
}
