package rib_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

type fataler interface{ Fatalf(string, ...any) }

// table is a forwarding table that insists on well-formed changes.
type table struct {
	*rib.RIB
	t      fataler
	planes []forwarding.PlaneID
	groups map[forwarding.GroupID]forwarding.Group
	routes map[forwarding.Route]forwarding.GroupID
}

func newTable(t fataler) *table {
	r := rib.New(1, rib.DefaultPools())
	r.Activate("first")
	r.SetRunningLinks(map[uint32]bool{1: true, 2: true, 3: true, 9: true})
	for link := range uint32(3) {
		r.SetMeshLink(link+1, true)
	}
	return &table{RIB: r, t: t, groups: map[forwarding.GroupID]forwarding.Group{}, routes: map[forwarding.Route]forwarding.GroupID{}}
}

// settle applies all pending changes, and returns the number of routes written.
func (k *table) settle() (written int) {
	for k.Pending() {
		written += k.step(1000)
	}
	return written
}

func (k *table) step(limit int) int {
	changes := k.Flush(limit)
	if changes.Planes != nil {
		k.planes = changes.Planes
	}
	for _, group := range changes.Groups {
		k.groups[group.ID] = group
	}
	for _, route := range changes.Routes {
		key := forwarding.Route{Prefix: route.Prefix, Plane: route.Plane}
		if _, known := k.groups[route.Group]; route.Group >= forwarding.FirstGroup && !known {
			k.t.Fatalf("%v points at a group that is not there", route)
		}
		if k.routes[key] = route.Group; route.Group == forwarding.None {
			delete(k.routes, key)
		}
	}
	for _, id := range changes.Unused {
		delete(k.groups, id)
		for route, group := range k.routes {
			if group == id {
				k.t.Fatalf("group %d was removed under %v", id, route)
			}
		}
	}
	return len(changes.Routes)
}

func (k *table) longest(plane forwarding.PlaneID, address netip.Addr, shortest int) forwarding.GroupID {
	for bits := address.BitLen(); bits >= shortest; bits-- {
		prefix, _ := address.Prefix(bits)
		if group, ok := k.routes[forwarding.Route{Prefix: prefix, Plane: plane}]; ok {
			return group
		}
	}
	return forwarding.None
}

// lookup describes what becomes of a packet, by the rules of package forwarding.
func (k *table) lookup(plane forwarding.PlaneID, address string) string {
	k.settle()
	to := netip.MustParseAddr(address)
	if !slices.Contains(k.planes, plane) {
		plane = forwarding.Default
	}
	own := k.longest(plane, to, 1)
	for _, group := range []forwarding.GroupID{own, k.longest(0, to, 1), k.longest(plane, to, 0), k.longest(0, to, 0)} {
		switch group {
		case forwarding.None, forwarding.Throw:
		case forwarding.Discard:
			return "discard"
		case forwarding.Miss:
			return "miss"
		default:
			return describe(k.groups[group])
		}
	}
	return "none"
}

func describe(group forwarding.Group) string {
	var words []string
	for _, hop := range group.Hops {
		word := hop.String()
		if hop.Remark {
			word += fmt.Sprintf(">%d", hop.Plane)
		}
		words = append(words, word)
	}
	if group.ThenMiss {
		words = append(words, "miss")
	}
	return strings.Join(words, " ")
}

func (k *table) expect(plane forwarding.PlaneID, address, want string) {
	if got := k.lookup(plane, address); got != want {
		k.t.Fatalf("plane %d sends %s to %q, want %q", plane, address, got, want)
	}
}

func over(links ...uint32) []sdk.NextHop {
	var hops []sdk.NextHop
	for _, link := range links {
		hops = append(hops, sdk.NextHop{Neighbor: sdk.Neighbor{Interface: link, Addr: netip.MustParseAddr("fe80::1")}})
	}
	return hops
}

func gateway(address string) []sdk.NextHop {
	return []sdk.NextHop{{Neighbor: sdk.Neighbor{Addr: netip.MustParseAddr(address)}}}
}

func prefixes(texts ...string) []netip.Prefix {
	var parsed []netip.Prefix
	for _, text := range texts {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

func behind(node sdk.NodeID) rib.Offer {
	return rib.Offer{Source: rib.SourceDirectory, Kind: rib.ViaNode, Node: node, Preference: rib.PreferenceDomain}
}

func manyPrefixes(count int) []netip.Prefix {
	many := make([]netip.Prefix, count)
	for i := range many {
		many[i] = netip.PrefixFrom(netip.AddrFrom4([4]byte{20 + byte(i>>16), byte(i >> 8), byte(i), 0}), 24)
	}
	return many
}
