package table

import (
	"net/netip"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	viaOneThenTwo = forwarding.FirstGroup + iota
	viaThree
	viaFourThenMiss
	viaFive
)

func hops(interfaces ...uint32) []forwarding.Hop {
	var list []forwarding.Hop
	for _, index := range interfaces {
		list = append(list, forwarding.Hop{Neighbor: sdk.Neighbor{Interface: index}})
	}
	return list
}

func route(plane forwarding.PlaneID, prefix string, group forwarding.GroupID) forwarding.Route {
	return forwarding.Route{Plane: plane, Prefix: netip.MustParsePrefix(prefix), Group: group}
}

func sample() (*Prefixes, *Table) {
	prefixes := NewPrefixes()
	table := New(prefixes, func(netip.Addr) int32 { return 0 })
	table.SetLocal(netip.MustParsePrefix("10.9.0.0/16"), true)
	table.Apply(forwarding.Changes{
		Planes: []forwarding.PlaneID{3},
		Groups: []forwarding.Group{
			{ID: viaOneThenTwo, Hops: hops(1, 2)},
			{ID: viaThree, Hops: hops(3)},
			{ID: viaFourThenMiss, Hops: hops(4), ThenMiss: true},
			{ID: viaFive, Hops: hops(5)},
		},
		Routes: []forwarding.Route{
			route(0, "0.0.0.0/0", viaThree),
			route(0, "10.1.0.0/16", viaOneThenTwo),
			route(0, "10.1.1.0/24", viaFourThenMiss),
			route(0, "10.2.0.0/16", forwarding.Discard),
			route(0, "10.9.1.0/24", viaThree),
			route(3, "0.0.0.0/0", viaFive),
			route(3, "10.1.0.0/17", viaThree),
			route(3, "10.1.1.0/24", forwarding.Throw),
			route(7, "10.1.0.0/16", viaFive),
		},
	})
	return prefixes, table
}

func TestLookup(t *testing.T) {
	for name, c := range map[string]struct {
		plane   forwarding.PlaneID
		addr    string
		dead    uint32 // Interfaces up to this one are down.
		verdict Verdict
		out     uint32
	}{
		"first hop":                          {0, "10.1.0.1", 0, Forward, 1},
		"backup":                             {0, "10.1.0.1", 1, Forward, 2},
		"a dead route yields to a shorter":   {0, "10.1.0.1", 2, Forward, 3},
		"nothing alive":                      {0, "10.1.0.1", 3, NoRoute, 0},
		"longest match":                      {0, "10.1.1.1", 0, Forward, 4},
		"miss as the last resort":            {0, "10.1.1.1", 4, Miss, 0},
		"discard":                            {0, "10.2.0.1", 0, Discard, 0},
		"local":                              {3, "10.9.0.1", 0, Local, 0},
		"a longer match beats local":         {0, "10.9.1.1", 0, Forward, 3},
		"the plane's own route":              {3, "10.1.0.1", 0, Forward, 3},
		"throw":                              {3, "10.1.1.1", 0, Forward, 4},
		"default plane before default route": {3, "10.1.200.1", 0, Forward, 1},
		"the plane's own default route":      {3, "192.0.2.1", 0, Forward, 5},
		"a plane without a rule":             {7, "10.1.0.1", 0, Forward, 1},
		"the other family":                   {0, "2001:db8::1", 0, NoRoute, 0},
	} {
		prefixes, table := sample()
		target := prefixes.Target(netip.MustParseAddr(c.addr))
		got := table.Lookup(c.plane, target, func(hop Hop) bool { return hop.Interface > c.dead })
		if got.Verdict != c.verdict || got.Hop.Interface != c.out {
			t.Errorf("%s: got %+v, want verdict %d on interface %d", name, got, c.verdict, c.out)
		}
	}
}

func TestTargetFollowsRoutesThatComeAndGo(t *testing.T) {
	prefixes, table := sample()
	target, size := prefixes.Target(netip.MustParseAddr("192.0.2.1")), table.Size()
	for _, c := range []struct {
		group forwarding.GroupID
		out   uint32
		added int
	}{{forwarding.None, 3, 0}, {viaFive, 5, 1}, {viaOneThenTwo, 1, 1}, {forwarding.None, 3, 0}} {
		table.Apply(forwarding.Changes{Routes: []forwarding.Route{route(0, "192.0.2.0/24", c.group)}})
		got := table.Lookup(0, target, func(Hop) bool { return true })
		if got.Hop.Interface != c.out || table.Size() != size+c.added {
			t.Errorf("with group %d: got %+v and %d routes", c.group, got, table.Size())
		}
	}
}
