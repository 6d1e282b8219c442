package bridge

import (
	"cmp"
	"encoding/binary"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"

	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

// outward offers the domain's own prefixes to the neighbours.
type outward struct {
	// domain holds the reachable prefixes that no border brought in.
	domain     bart.Lite
	originated map[netip.Prefix]bool
	// address is this node's in the IPv4 pool.
	address netip.Addr
}

func (b *Bridge) domainChanged(route sdk.DomainRoute) {
	own := route.Reachable && !route.External
	if own == b.outward.domain.Get(route.Prefix) {
		return
	}
	if own {
		b.outward.domain.Insert(route.Prefix)
	} else {
		b.outward.domain.Delete(route.Prefix)
	}
	if own && route.Origin == b.node && !b.outward.address.IsValid() && endsInID(route.Prefix, b.node) {
		b.outward.address = route.Prefix.Addr()
	}
	for _, aggregate := range b.config.Aggregates {
		if aggregate.Overlaps(route.Prefix) {
			b.offer(aggregate)
		}
	}
	b.offer(route.Prefix)
	b.begin()
}

func endsInID(prefix netip.Prefix, id sdk.NodeID) bool {
	if !prefix.Addr().Is4() || !prefix.IsSingleIP() {
		return false
	}
	return uint64(binary.BigEndian.Uint32(prefix.Addr().AsSlice()))%(1<<bits.Len32(uint32(id))) == uint64(id)
}

// routerID falls back on the id of a node that has no IPv4 address.
func (b *Bridge) routerID() netip.Addr {
	id, _ := netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, uint32(b.node)))
	return cmp.Or(b.config.RouterID, b.outward.address, id)
}

func (b *Bridge) configureOutward(former []netip.Prefix) {
	if !slices.Equal(former, b.config.Aggregates) {
		for _, prefix := range slices.Concat(b.config.Aggregates, slices.Collect(b.outward.domain.All()), former) {
			b.offer(prefix)
		}
	}
}

// offer decides whether to originate a prefix, and keeps neighbours' paths for
// the domain's own out of the RIB.
func (b *Bridge) offer(prefix netip.Prefix) {
	o := &b.outward
	own := o.domain.Get(prefix)
	wanted := own && !slices.ContainsFunc(b.config.Aggregates, func(a netip.Prefix) bool { return a.Bits() < prefix.Bits() && a.Overlaps(prefix) })
	var plan *table.Plan
	if slices.Contains(b.config.Aggregates, prefix) {
		if wanted = own || o.covers(prefix); !wanted && o.hasWithin(prefix) {
			// Traffic for the gaps of an aggregate must not follow a default route back out.
			wanted, plan = true, &table.Plan{}
		}
	}
	if own || wanted {
		b.table.Reserve(prefix, plan)
	} else {
		b.table.Release(prefix)
	}
	if wanted == o.originated[prefix] {
		return
	}
	if o.originated[prefix] = wanted; !wanted {
		delete(o.originated, prefix)
	}
	b.speaker.Originate(prefix, wanted)
	b.saveSoon()
}

func (o *outward) covers(prefix netip.Prefix) bool {
	for covering := range o.domain.Supernets(prefix) {
		return covering.Bits() > 0
	}
	return false
}

func (o *outward) hasWithin(prefix netip.Prefix) bool {
	for range o.domain.Subnets(prefix) {
		return true
	}
	return false
}
