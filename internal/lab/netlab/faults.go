//go:build linux

package netlab

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/google/nftables"

	"github.com/weftnos/weft/internal/lab/control"
)

// Cut is a way for a link to fail.
type Cut = control.Cut

// The states of a link. A radio has no carrier to lose, so its cuts are silent.
const (
	Intact  = control.Intact
	Carrier = control.Carrier
	Silent  = control.Silent
)

// Between returns the links, parallel ones included, that join two nodes.
func (l *Lab) Between(a, b string) ([]*Link, error) {
	from, fromErr := l.Topology.Find(a)
	to, toErr := l.Topology.Find(b)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return nil, err
	}
	var links []*Link
	for _, link := range l.Links {
		if link.spec.Joins(from, to) {
			links = append(links, link)
		}
	}
	if len(links) == 0 {
		return nil, fmt.Errorf("no link joins %s and %s", a, b)
	}
	return links, nil
}

// Cut fails every link between two nodes, or mends them when given [Intact].
func (l *Lab) Cut(a, b string, how Cut) error {
	links, err := l.Between(a, b)
	for _, link := range links {
		err = errors.Join(err, l.CutLink(link, how))
	}
	return err
}

// CutLink is [Lab.Cut] for one link. A carrier cut takes down the interface at
// A, and so the carrier at B.
func (l *Lab) CutLink(link *Link, how Cut) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if link.Radio && how == Carrier {
		how = Silent
	}
	before := link.cut
	link.cut = how
	err := l.changeCut(link, before)
	if err != nil {
		link.cut = before
	}
	return err
}

func (l *Lab) changeCut(link *Link, before Cut) error {
	node := link.A.Node
	if link.cut == Carrier {
		if err := node.ns.setUp(link.A.Name, false); err != nil {
			return err
		}
	}
	if link.cut == Silent || before == Silent {
		if err := l.applyLoss(link); err != nil {
			return err
		}
	}
	if before == Carrier && link.cut != Carrier {
		return cmp.Or(node.ns.setUp(link.A.Name, true), node.addGateways())
	}
	return nil
}

// SetDelivery sets the shares of packets that arrive from A and from B.
func (l *Lab) SetDelivery(link *Link, fromA, fromB float64) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	link.delivery = [2]float64{fromA, fromB}
	return l.applyLoss(link)
}

// Replug deletes a wire and makes it again, intact and with new indexes.
func (l *Lab) Replug(link *Link) error {
	if link.Radio {
		return errors.New("a radio link has no interface of its own")
	}
	if err := l.CutLink(link, Intact); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	handle := link.A.Node.Netlink()
	veth, err := handle.LinkByName(link.A.Name)
	if err != nil {
		return err
	}
	return cmp.Or(handle.LinkDel(veth), l.addWire(link), link.A.Node.addGateways(), link.B.Node.addGateways())
}

// SetMTU changes the MTU at both ends of a link.
func (l *Lab) SetMTU(link *Link, mtu int) error {
	for _, port := range []*Port{link.A, link.B} {
		device, err := port.Node.Netlink().LinkByName(port.Name)
		if err == nil {
			err = port.Node.Netlink().LinkSetMTU(device, mtu)
		}
		if err != nil {
			return fmt.Errorf("the MTU of %s on node %s: %w", port.Name, port.Node.Name, err)
		}
	}
	return nil
}

// share returns how much of what a port sends arrives over the link.
func (link *Link) share(from *Port) float64 {
	switch {
	case link.cut == Silent:
		return 0
	case from == link.A:
		return link.delivery[0]
	default:
		return link.delivery[1]
	}
}

// Other returns the far end of the link.
func (link *Link) Other(port *Port) *Port {
	if port == link.A {
		return link.B
	}
	return link.A
}

func (l *Lab) applyLoss(link *Link) error {
	if link.Radio {
		return cmp.Or(l.relay(link.A), l.relay(link.B))
	}
	return cmp.Or(link.dropOnEgress(link.A), link.dropOnEgress(link.B))
}

// dropOnEgress loses packets as they leave, since packet sockets would still
// see what the receiver dropped.
func (link *Link) dropOnEgress(port *Port) error {
	var rules []rule
	if share := link.share(port); share < 1 {
		rules = append(rules, withChance(1-share, drop()))
	}
	return port.Node.ns.setRules(port.Name, nftables.ChainHookEgress, rules)
}

// relay copies each frame that a radio sends to those that hear it, whomever
// it is addressed to.
func (l *Lab) relay(radio *Port) error {
	var rules []rule
	for _, link := range l.Links {
		if (link.A == radio || link.B == radio) && link.share(radio) > 0 {
			rules = append(rules, withChance(link.share(radio), copyTo(link.Other(radio).airIndex)))
		}
	}
	return l.air.setRules(airName(radio), nftables.ChainHookIngress, append(rules, drop()))
}
