package bridge

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
	"github.com/weftnos/weft/plugins/bgp/internal/table"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	maxNextHops = 2048
	// pruneDelay spaces the searches for unused next hops once there are too many.
	pruneDelay = 10 * time.Second
)

// nextHops follows addresses through the core's RIB.
type nextHops struct {
	// resolutions holds nil for an address that has no answer yet.
	resolutions map[netip.Addr]*sdk.Resolution
	// count is that of the neighbours' next hops together.
	count   int
	refused uint64
	pruning bool
}

func (h *nextHops) resolution(address netip.Addr) sdk.Resolution {
	if resolution := h.resolutions[address]; resolution != nil {
		return *resolution
	}
	return sdk.Resolution{}
}

// awaited reports whether the core has yet to answer for an address.
func (h *nextHops) awaited() bool {
	return slices.Contains(slices.Collect(maps.Values(h.resolutions)), nil)
}

func (b *Bridge) resolved(resolution sdk.Resolution) {
	was, asked := b.nextHops.resolutions[resolution.Addr]
	if !asked {
		return
	}
	b.nextHops.resolutions[resolution.Addr], b.unsettled = &resolution, true
	// A lost link ends the session at once, and its paths are not kept as in a restart.
	if n := b.neighbors[resolution.Addr.WithZone("")]; n != nil && was != nil && was.Interface != 0 && was.Interface != resolution.Interface {
		n.generation++
		b.wake()
	}
}

// lookUpNextHops has the core follow the neighbours, their next hops and no more.
func (b *Bridge) lookUpNextHops() {
	wanted := map[netip.Addr]bool{}
	b.nextHops.count = 0
	for _, n := range b.neighbors {
		wanted[n.Address] = true
		maps.Copy(wanted, n.nextHops)
		b.nextHops.count += len(n.nextHops)
	}
	known := b.nextHops.resolutions
	for address := range known {
		if !wanted[address] {
			delete(known, address)
			b.out.Add(sdk.Resolve{Addr: address, Stop: true})
		}
	}
	for address := range wanted {
		if _, asked := known[address]; !asked {
			known[address] = nil
			b.out.Add(sdk.Resolve{Addr: address})
		}
	}
}

// learn notes that a neighbour uses a next hop. It is kept when no path has it
// any more, since a change in the list runs all the neighbour's paths through policy.
func (b *Bridge) learn(n *neighbor, hop netip.Addr) bool {
	switch h := &b.nextHops; {
	case hop == n.Address || n.nextHops[hop]:
	case h.count < maxNextHops:
		h.count++
		n.nextHops[hop], b.unsettled = true, true
	default:
		h.refused++
		if !h.pruning {
			h.pruning = true
			b.out.Add(sdk.SetTimer{ID: timerPrune, At: b.now + pruneDelay})
		}
		return false
	}
	return true
}

// pruneNextHops keeps those in use, and gives the refused another chance.
func (b *Bridge) pruneNextHops() {
	used := b.table.NextHops()
	for _, n := range b.neighbors {
		maps.DeleteFunc(n.nextHops, func(hop netip.Addr, _ bool) bool { return !used[hop] })
	}
	b.lookUpNextHops()
	b.nextHops.pruning, b.unsettled = false, true
}

// reach returns the way to a next hop, if the neighbour may use it.
func (b *Bridge) reach(n *neighbor, hop netip.Addr) (sdk.Resolution, bool) {
	resolution := b.nextHops.resolution(hop)
	return resolution, resolution.Reachable && (resolution.Interface != 0 || !n.Direct())
}

func (b *Bridge) resolvedHops(n *neighbor) []netip.Addr {
	hops := slices.DeleteFunc(append(slices.Collect(maps.Keys(n.nextHops)), n.Address), func(hop netip.Addr) bool {
		_, usable := b.reach(n, hop)
		return !usable
	})
	slices.SortFunc(hops, netip.Addr.Compare)
	return hops
}

// way resolves a path's next hop.
func (b *Bridge) way(family model.Family, path speaker.Path) (way table.Way, usable bool) {
	n := b.neighbors[path.Peer]
	if n == nil || b.hindrance(n) != "" {
		return way, false
	}
	way = table.Way{Path: path, Internal: n.Internal, Link: table.LinkBetween(b.config.AS, n.local, n.AS, n.ID())}
	switch hop := path.NextHop; {
	case hop.Is6() && hop.IsLinkLocalUnicast():
		way.Hop = sdk.Neighbor{Interface: b.link(n).Interface, Addr: hop}
	case n.Address.IsLinkLocalUnicast():
		way.Hop = sdk.Neighbor{Interface: b.link(n).Interface, Addr: n.ID()}
	case hop.IsGlobalUnicast() && (family == model.IPv4 || hop.Is6()) && b.learn(n, hop):
		resolution, usable := b.reach(n, hop)
		way.Hop, way.Metric = sdk.Neighbor{Interface: resolution.Interface, Addr: hop}, resolution.Metric
		return way, usable
	}
	return way, way.Hop.Interface != 0
}
