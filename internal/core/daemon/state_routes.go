package daemon

import (
	"fmt"
	"net/netip"
	"strconv"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/internal/core/state"
	"github.com/weftnos/weft/plugins/sdk"
)

// observeRoutes follows changes to single routes only while they have a subscriber.
func (d *Daemon) observeRoutes() {
	s := &d.sources
	watched := s.routes.Watched() || s.ipv4.Watched() || s.ipv6.Watched()
	if watched == s.observing {
		return
	}
	if s.observing = watched; watched {
		d.router.Observe(d.routeChanged)
	} else {
		d.router.Observe(nil)
	}
}

// routeChanged needs no lock.
func (d *Daemon) routeChanged(prefix netip.Prefix) {
	key := prefix.String()
	d.sources.routes.Changed(key)
	if prefix.Addr().Is4() {
		d.sources.ipv4.Changed(key)
	} else {
		d.sources.ipv6.Changed(key)
	}
}

// prefixKeys lists the prefixes of the family with an address length, or with 0 all.
func (d *Daemon) prefixKeys(addressBits int) keysFunc {
	return func(add func(...string)) {
		// A full table takes long to spell, so that is done without the lock.
		var prefixes []netip.Prefix
		d.mu.Lock()
		for entry := range d.router.RIB().All() {
			if addressBits == 0 || entry.Prefix.Addr().BitLen() == addressBits {
				prefixes = append(prefixes, entry.Prefix)
			}
		}
		d.mu.Unlock()
		for _, prefix := range prefixes {
			add(prefix.String())
		}
	}
}

func (d *Daemon) choicesOf(key string) (netip.Prefix, []rib.Choice) {
	prefix, _ := netip.ParsePrefix(key)
	if entry, ok := d.router.RIB().Get(prefix); ok {
		return prefix, entry.Choices()
	}
	return prefix, nil
}

func (d *Daemon) readRoute(keys []string, route state.Row) {
	prefix, choices := d.choicesOf(keys[0])
	for i, choice := range choices {
		row := route
		if i > 0 {
			row = route.Entry("planes/plane", choice.Plane.Name)
		}
		row.Set("state/source", choice.Offer.Source)
		row.Set("state/preference", choice.Offer.Preference)
		row.Set("state/metric", choice.Metric)
		row.Set("state/action", choice.Action.String())
		if choice.Offer.Kind == rib.ViaNode {
			row.Set("state/origin", choice.Offer.Node)
		}
		if choice.Action != rib.Local && choice.Action != rib.Unreachable {
			err := d.fib.Status(forwarding.PlaneID(choice.Plane.DSCP), prefix)
			if row.Set("state/installed", err == nil); err != nil {
				row.Set("state/error", err.Error())
			}
		}
		for index, hop := range choice.Hops {
			d.writeNextHop(row, index, sdk.NextHop{Neighbor: hop.Neighbor, Plane: d.remarkName(hop)})
		}
	}
}

func (d *Daemon) remarkName(hop forwarding.Hop) string {
	for _, plane := range d.kernel.planes {
		if hop.Remark && forwarding.PlaneID(plane.DSCP) == hop.Plane {
			return plane.Name
		}
	}
	return ""
}

func (d *Daemon) writeNextHop(parent state.Row, index int, hop sdk.NextHop) {
	row := parent.Entry("next-hops/next-hop", index)
	setUnlessZero(row, "state/interface", d.interfaceName(hop.Interface))
	setUnlessZero(row, "state/address", hop.Addr)
	setUnlessZero(row, "state/remark", hop.Plane)
	if node, ok := d.router.NeighborID(hop.Neighbor); ok {
		row.Set("state/node-id", node)
	}
}

func (d *Daemon) nodeKeys(add func(...string)) {
	for _, node := range d.router.RIB().Nodes() {
		add(fmt.Sprint(node))
	}
}

func (d *Daemon) readNode(keys []string, node state.Row) {
	table, id := d.router.RIB(), sdk.NodeID(number(keys[0]))
	for _, path := range table.Paths(id) {
		row := node.Entry("paths/path", path.Protocol, path.Plane)
		row.Set("state/metric", path.Metric)
		row.Set("state/selected", table.Selected(rib.Destination{Node: id, Plane: path.Plane}) == path.Protocol)
		for index, hop := range path.NextHops[:min(len(path.NextHops), forwarding.MaxHops)] {
			d.writeNextHop(row, index, hop)
		}
	}
}

func (d *Daemon) planeKeys(add func(...string)) {
	for _, plane := range d.router.RIB().Planes() {
		add(plane.Name)
	}
}

func (d *Daemon) readPlane(keys []string, row state.Row) {
	for _, plane := range d.router.RIB().Planes() {
		if plane.Name == keys[0] {
			row.Set("state/dscp", plane.DSCP)
		}
	}
}

// number reads a key that the schema has already held to an unsigned type.
func number(key string) uint64 {
	value, _ := strconv.ParseUint(key, 10, 64)
	return value
}
