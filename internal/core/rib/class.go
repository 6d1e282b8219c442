package rib

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

// maxListedMembers is the most prefixes that a class lists. Those of a larger
// one are found by walking the table, which saves 32 bytes on each.
const maxListedMembers = 64

// class is the set of prefixes that have the same offers.
type class struct {
	serial uint64
	key    string
	// offers are sorted by standing, and never change.
	offers []Offer
	// installed has one element per plane, the default first.
	installed []installed
	members   []netip.Prefix
	size      int

	crowded  bool
	ipv4Only bool
	dirty    bool
	// rewrite says that every member's routes must be written again.
	rewrite   bool
	resolving bool
}

// installed is what the forwarding table holds for a class in one plane.
type installed struct {
	outcome
	group forwarding.GroupID
	plane forwarding.PlaneID
}

func (c *class) groupIn(plane forwarding.PlaneID) forwarding.GroupID {
	for i := range c.installed {
		if c.installed[i].plane == plane {
			return c.installed[i].group
		}
	}
	return forwarding.None
}

// planar reports whether the class may have routes outside the default plane.
func (c *class) planar() bool {
	return c != nil && slices.ContainsFunc(c.offers, func(o Offer) bool {
		return o.Kind == ViaNode || o.Plane != "" || slices.ContainsFunc(o.NextHops, isRecursive)
	})
}

func isRecursive(hop sdk.NextHop) bool { return hop.Interface == 0 }

func sortClasses(classes []*class) {
	slices.SortFunc(classes, func(a, b *class) int { return cmp.Compare(a.serial, b.serial) })
}

// revise moves each prefix to the class of its edited offers.
func (r *RIB) revise(prefixes []netip.Prefix, edit func([]Offer) []Offer) {
	var from, to *class
	var known, ipv4 bool
	for _, prefix := range prefixes {
		old, _ := r.prefixes.Get(prefix)
		// Runs of prefixes make the same move, so it is worked out once.
		if !known || old != from || prefix.Addr().Is4() != ipv4 {
			var offers []Offer
			if old != nil {
				offers = old.offers
			}
			known, from, ipv4 = true, old, prefix.Addr().Is4()
			to = r.classOf(edit(offers), ipv4)
		}
		if from != to {
			r.move(prefix, from, to)
		}
	}
}

func (r *RIB) move(prefix netip.Prefix, from, to *class) {
	if from != nil {
		from.size--
		from.members = slices.DeleteFunc(from.members, func(p netip.Prefix) bool { return p == prefix })
		if from.size == 0 {
			r.touch(from)
		}
	}
	if to == nil {
		r.prefixes.Delete(prefix)
	} else {
		r.prefixes.Insert(prefix, to)
		to.admit(prefix)
	}
	r.enqueue(prefix, from == nil)
	if len(r.planes) > 1 && prefix.Bits() > 0 && !prefix.IsSingleIP() && from.planar() != to.planar() {
		// Longer prefixes gain or lose their need of a throw route.
		for covered := range r.prefixes.Subnets(prefix) {
			if covered != prefix {
				r.enqueue(covered, false)
			}
		}
	}
}

func (c *class) admit(prefix netip.Prefix) {
	c.size++
	if c.size > maxListedMembers {
		c.crowded, c.members = true, nil
	}
	if !c.crowded {
		c.members = append(c.members, prefix)
	}
}

// classOf finds or makes the class with these offers.
func (r *RIB) classOf(offers []Offer, ipv4 bool) *class {
	if len(offers) == 0 {
		return nil
	}
	gatewayed := slices.ContainsFunc(offers, func(o Offer) bool { return o.Kind != ViaNode })
	// Only paths to nodes are sure to serve both address families.
	ipv4Only := ipv4 && gatewayed
	key := append(make([]byte, 0, 64), bit(ipv4Only))
	for _, offer := range offers {
		key = offer.appendKey(key)
	}
	if c := r.classes[string(key)]; c != nil {
		return c
	}
	r.lastClass++
	c := &class{serial: r.lastClass, key: string(key), offers: offers, ipv4Only: ipv4Only}
	r.classes[c.key] = c
	if gatewayed {
		r.gatewayed[c] = struct{}{}
	}
	for _, offer := range offers {
		if offer.Kind == ViaNode {
			n := r.node(offer.Node)
			n.classes = append(n.classes, c)
		}
	}
	r.touch(c)
	return c
}

func (r *RIB) dissolve(c *class) {
	for _, old := range c.installed {
		r.retire(old.group)
	}
	delete(r.classes, c.key)
	delete(r.gatewayed, c)
	for _, offer := range c.offers {
		if n := r.nodes[offer.Node]; n != nil && offer.Kind == ViaNode {
			n.classes = slices.DeleteFunc(n.classes, func(other *class) bool { return other == c })
			r.forgetIfUnused(n)
		}
	}
}

// membersOf yields the prefixes of some classes, in at most one walk of the table.
func (r *RIB) membersOf(classes []*class) iter.Seq[netip.Prefix] {
	return func(yield func(netip.Prefix) bool) {
		var crowded []*class
		for _, c := range classes {
			if c.crowded {
				crowded = append(crowded, c)
			}
			for _, prefix := range c.members {
				if !yield(prefix) {
					return
				}
			}
		}
		if len(crowded) == 0 {
			return
		}
		for prefix, c := range r.prefixes.All() {
			if c.crowded && slices.Contains(crowded, c) && !yield(prefix) {
				return
			}
		}
	}
}
