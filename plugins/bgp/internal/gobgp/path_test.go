package gobgp

import (
	"slices"
	"testing"
	"time"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
)

// pathsOf returns what GoBGP makes of an UPDATE's body. Its own faults are not the subject here.
func pathsOf(body []byte) (paths []*api.Path) {
	defer func() { _ = recover() }()
	var update bgp.BGPUpdate
	if update.DecodeFromBytes(body) != nil {
		return nil
	}
	var reached []bgp.AddrPrefixInterface
	for _, nlri := range update.NLRI {
		reached = append(reached, nlri)
	}
	for _, attribute := range update.PathAttributes {
		if multiprotocol, ok := attribute.(*bgp.PathAttributeMpReachNLRI); ok {
			reached = append(reached, multiprotocol.Value...)
		}
	}
	for _, nlri := range reached {
		if path, err := apiutil.NewPath(nlri, false, update.PathAttributes, time.Time{}); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

func FuzzUpdate(f *testing.F) {
	common := []bgp.PathAttributeInterface{
		bgp.NewPathAttributeOrigin(0), bgp.NewPathAttributeMultiExitDisc(5), bgp.NewPathAttributeCommunities([]uint32{1}),
		bgp.NewPathAttributeAsPath([]bgp.AsPathParamInterface{bgp.NewAs4PathParam(bgp.BGP_ASPATH_ATTR_TYPE_SEQ, []uint32{65001, 65002})}),
	}
	for _, reach := range []bgp.PathAttributeInterface{
		bgp.NewPathAttributeNextHop("192.0.2.1"),
		bgp.NewPathAttributeMpReachNLRI("2001:db8::1", []bgp.AddrPrefixInterface{bgp.NewIPv6AddrPrefix(48, "2001:db8:1::")}),
	} {
		update := bgp.BGPUpdate{PathAttributes: append(slices.Clone(common), reach), NLRI: []*bgp.IPAddrPrefix{bgp.NewIPAddrPrefix(24, "198.51.100.0")}}
		body, err := update.Serialize()
		if err != nil || len(pathsOf(body)) == 0 {
			f.Fatalf("%v gives no path: %v", reach, err)
		}
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		var remembering decoder
		for _, path := range pathsOf(body) {
			if prefix := prefixOf(path); prefix != prefix.Masked() && prefix.IsValid() {
				t.Errorf("%v has host bits", prefix)
			}
			if got, want := remembering.decode(path), routeOf(path).Path; got != want {
				t.Errorf("remembered %+v for %+v", got, want)
			}
		}
	})
}
