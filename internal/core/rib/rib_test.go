package rib_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

func TestAPathReachesBothAddressesOfItsNode(t *testing.T) {
	k := newTable(t)
	k.SetPath(258, rib.Path{Protocol: "first", NextHops: over(1, 2)})
	k.expect(0, "10.255.1.2", "fe80::1%1 fe80::1%2")
	k.expect(0, "fd77:6566:7400::102", "fe80::1%1 fe80::1%2")
	k.WithdrawPath(258, "first", "")
	k.expect(0, "10.255.1.2", "none")
	if len(k.groups) != 0 || len(k.Nodes()) != 1 {
		t.Errorf("left behind: groups %v, nodes %v", k.groups, k.Nodes())
	}
}

func TestAnIDBeyondTheIPv4PoolHasOnlyAnIPv6Address(t *testing.T) {
	addresses := rib.DefaultPools().Addresses(70000)
	if len(addresses) != 1 || addresses[0].String() != "fd77:6566:7400::1:1170" {
		t.Fatalf("got %v", addresses)
	}
	if owner, ok := rib.DefaultPools().Owner(addresses[0]); !ok || owner != 70000 {
		t.Errorf("its owner is %d, %v", owner, ok)
	}
}

func TestFailuresAndSwapsRewriteNoRoute(t *testing.T) {
	k := newTable(t)
	k.SetPath(2, rib.Path{Protocol: "first", NextHops: over(1, 2)})
	k.SetPath(2, rib.Path{Protocol: "second", NextHops: over(3)})
	k.Add(manyPrefixes(5000), behind(2))
	k.settle()
	for _, step := range []struct {
		change func()
		want   string
	}{
		{func() { k.SetDead(over(1)[0].Neighbor, true) }, "fe80::1%2"},
		{func() { k.Steer(map[rib.Destination]string{{Node: 2, Plane: sdk.DefaultPlane}: "second"}) }, "fe80::1%3"},
		{func() { k.Steer(nil) }, "fe80::1%2"},
		{func() { k.Activate("second") }, "fe80::1%3"},
	} {
		step.change()
		if written := k.settle(); written != 0 {
			t.Errorf("%d routes were rewritten on the way to %s", written, step.want)
		}
		k.expect(0, "20.19.135.1", step.want)
	}
}

func TestGatewaysResolveRecursivelyButNotByThemselvesOrADefault(t *testing.T) {
	k := newTable(t)
	static := func(prefix, via string) {
		k.Add(prefixes(prefix), rib.Offer{Source: rib.SourceStatic, Preference: 1, NextHops: gateway(via)})
	}
	k.Add(prefixes("192.0.2.0/24"), rib.Offer{Kind: rib.Connected, NextHops: []sdk.NextHop{{Neighbor: sdk.Neighbor{Interface: 9}}}})
	static("198.51.100.0/24", "192.0.2.1")
	static("203.0.113.0/24", "198.51.100.7")
	k.expect(0, "203.0.113.1", "192.0.2.1%9")

	static("100.64.0.0/16", "100.65.0.1")
	static("100.65.0.0/16", "100.64.0.1")
	static("2001:db8::/32", "192.0.2.1")
	k.expect(0, "100.64.0.1", "none")
	k.expect(0, "2001:db8::1", "none")

	static("0.0.0.0/0", "192.0.2.2")
	static("198.18.0.0/15", "10.255.0.2")
	if hops, _ := k.Resolve(netip.MustParseAddr("10.255.0.2")); len(hops) > 0 {
		t.Errorf("resolved through the default route: %v", hops)
	}
	k.SetPath(2, rib.Path{Protocol: "first", NextHops: over(2)})
	k.expect(0, "198.18.0.1", "fe80::1%2")
}

func TestGatewaysResolveThroughOtherOwnersRoutes(t *testing.T) {
	k := newTable(t)
	foreign := func(prefix string, preferred bool, links ...uint32) forwarding.Foreign {
		route := forwarding.Foreign{Prefix: netip.MustParsePrefix(prefix), Preferred: preferred}
		for _, link := range links {
			route.Hops = append(route.Hops, over(link)[0].Neighbor)
		}
		return route
	}
	k.Add(prefixes("198.51.100.0/24"), rib.Offer{Source: rib.SourceStatic, NextHops: gateway("203.0.113.1")})
	k.Add(prefixes("203.0.113.0/24"), rib.Offer{Source: rib.SourceStatic, NextHops: over(1)})
	const down = 7
	for want, routes := range map[string][]forwarding.Foreign{
		"fe80::1%1":           {foreign("203.0.0.0/16", true, 2), foreign("203.0.113.0/24", false, 3)},
		"fe80::1%2 fe80::1%3": {foreign("203.0.113.0/24", true, 2, 3)},
		"fe80::1%9":           {foreign("203.0.113.0/25", false, down), foreign("203.0.113.0/25", false, 9)},
		"none":                {foreign("203.0.113.1/32", true)},
	} {
		k.SetForeign(routes)
		k.expect(0, "198.51.100.1", want)
	}
}

func TestAnOriginPrefersItsOwnGatewayToAWorseOrigin(t *testing.T) {
	k := newTable(t)
	external := func(node sdk.NodeID, rank uint64) rib.Offer {
		return rib.Offer{Source: rib.SourceDirectory, Kind: rib.ViaNode, Node: node, Rank: rank, External: true, Preference: rib.PreferenceExternal}
	}
	k.SetPath(2, rib.Path{Protocol: "first", NextHops: over(1)})
	k.Add(prefixes("0.0.0.0/0"), rib.Offer{Source: "border", Preference: 200, NextHops: over(9)})
	k.Add(prefixes("0.0.0.0/0"), external(1, 5))
	k.Add(prefixes("0.0.0.0/0"), external(2, 7))
	k.expect(0, "192.0.2.1", "fe80::1%9")
	k.Add(prefixes("0.0.0.0/0"), external(2, 3))
	k.expect(0, "192.0.2.1", "fe80::1%1")
}

func TestABackupRemarksOnlyIntoAPlaneThatExists(t *testing.T) {
	k := newTable(t)
	hops := over(1, 2)
	hops[1].Plane = "spare"
	k.SetPath(2, rib.Path{Protocol: "first", NextHops: hops})
	k.expect(0, "10.255.0.2", "fe80::1%1")
	k.SetPlanes([]sdk.Plane{{Name: "spare", DSCP: 7}})
	k.expect(0, "10.255.0.2", "fe80::1%1 fe80::1%2>7")
}

func TestOnDemandDestinationsMissUntilFound(t *testing.T) {
	k := newTable(t)
	k.SetOnDemand("first", true)
	k.Add(prefixes("192.0.2.0/24"), behind(5))
	for address, node := range map[string]sdk.NodeID{"10.255.0.9": 9, "192.0.2.1": 5} {
		k.expect(0, address, "miss")
		if nodes, routed := k.Awaited(netip.MustParseAddr(address)); routed || !slices.Equal(nodes, []sdk.NodeID{node}) {
			t.Errorf("%s awaits %v (routed %v), want node %d", address, nodes, routed, node)
		}
		k.SetPath(node, rib.Path{Protocol: "first", NextHops: over(1)})
		k.expect(0, address, "fe80::1%1 miss")
	}
}

func TestStaleRoutesAndPathsGoByEpoch(t *testing.T) {
	k := newTable(t)
	many := manyPrefixes(200)
	k.Add(many, rib.Offer{Source: "border", Epoch: 1, NextHops: over(9)})
	k.Add(many[:1], rib.Offer{Source: "border", Epoch: 2, NextHops: over(9)})
	k.SetPath(2, rib.Path{Protocol: "first", Epoch: 1, NextHops: over(1)})
	k.SetPath(3, rib.Path{Protocol: "first", Epoch: 2, NextHops: over(1)})
	k.settle()
	k.RemoveBefore("border", 2)
	k.WithdrawPathsBefore("first", 2)
	k.expect(0, "20.0.0.1", "fe80::1%9")
	k.expect(0, "20.0.199.1", "none")
	k.expect(0, "10.255.0.2", "none")
	k.expect(0, "10.255.0.3", "fe80::1%1")
}
