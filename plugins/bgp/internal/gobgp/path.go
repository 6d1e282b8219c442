package gobgp

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"

	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

const defaultLocalPref = 100

func ownPath(prefix netip.Prefix) (*api.Path, error) {
	bits, address := uint8(prefix.Bits()), prefix.Addr().String()
	var nlri bgp.AddrPrefixInterface = bgp.NewIPAddrPrefix(bits, address)
	// An unspecified next hop becomes each session's own address.
	var nextHop bgp.PathAttributeInterface = bgp.NewPathAttributeNextHop("0.0.0.0")
	if prefix.Addr().Is6() {
		nlri = bgp.NewIPv6AddrPrefix(bits, address)
		nextHop = bgp.NewPathAttributeMpReachNLRI("::", []bgp.AddrPrefixInterface{nlri})
	}
	attributes := []bgp.PathAttributeInterface{bgp.NewPathAttributeOrigin(bgp.BGP_ORIGIN_ATTR_TYPE_IGP), nextHop}
	return apiutil.NewPath(nlri, false, attributes, time.Now())
}

func prefixOf(path *api.Path) netip.Prefix {
	var nlri api.IPAddressPrefix
	if path.Nlri == nil || path.Nlri.UnmarshalTo(&nlri) != nil {
		return netip.Prefix{}
	}
	address, _ := netip.ParseAddr(nlri.Prefix)
	if address.Is4() != (path.Family.GetAfi() == api.Family_AFI_IP) {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(address, int(nlri.PrefixLen)).Masked()
}

// decoder remembers its last answer, as the prefixes of one UPDATE share their attributes.
type decoder struct {
	last *api.Path
	path speaker.Path
}

func (d *decoder) decode(path *api.Path) speaker.Path {
	if !sameAttributes(d.last, path) {
		d.last, d.path = path, routeOf(path).Path
	}
	return d.path
}

func sameAttributes(a, b *api.Path) bool {
	if a == nil || a.NeighborIp != b.NeighborIp || len(a.Pattrs) != len(b.Pattrs) {
		return false
	}
	for i, attribute := range a.Pattrs {
		if attribute.TypeUrl != b.Pattrs[i].TypeUrl || !slices.Equal(attribute.Value, b.Pattrs[i].Value) {
			return false
		}
	}
	return true
}

func routeOf(path *api.Path) speaker.Route {
	route := speaker.Route{
		Stale: path.Stale,
		Path:  speaker.Path{Peer: peerID(path.NeighborIp), LocalPref: defaultLocalPref},
	}
	for _, packed := range path.Pattrs {
		message, _ := packed.UnmarshalNew()
		switch attribute := message.(type) {
		case *api.OriginAttribute:
			route.Origin = uint8(attribute.Origin)
		case *api.LocalPrefAttribute:
			route.LocalPref = attribute.LocalPref
		case *api.MultiExitDiscAttribute:
			route.MED = attribute.Med
		case *api.AsPathAttribute:
			readASPath(&route, attribute.Segments)
		case *api.NextHopAttribute:
			route.NextHop = peerID(attribute.NextHop)
		case *api.MpReachNLRIAttribute:
			route.NextHop = cmp.Or(route.NextHop, nextHopOf(attribute.NextHops, route.Peer))
		case *api.CommunitiesAttribute:
			for _, community := range attribute.Communities {
				route.Communities = append(route.Communities, fmt.Sprintf("%d:%d", community>>16, community&0xffff))
			}
		}
	}
	return route
}

// nextHopOf chooses between the global and the link-local next hop of RFC 2545.
func nextHopOf(texts []string, peer netip.Addr) (hop netip.Addr) {
	for _, text := range texts {
		if !hop.IsValid() || hop.IsUnspecified() || peer.IsLinkLocalUnicast() {
			hop = peerID(text)
		}
	}
	return hop
}

func readASPath(route *speaker.Route, segments []*api.AsSegment) {
	var words []string
	for i, segment := range segments {
		numbers := strings.Trim(fmt.Sprint(segment.Numbers), "[]")
		switch segment.Type {
		case api.AsSegment_AS_SEQUENCE:
			route.Length += uint16(len(segment.Numbers))
			if i == 0 && len(segment.Numbers) > 0 {
				route.NeighborAS = segment.Numbers[0]
			}
		case api.AsSegment_AS_SET:
			route.Length++
			numbers = "{" + numbers + "}"
		}
		words = append(words, numbers)
	}
	route.ASPath = strings.Join(words, " ")
}

// Routes implements [speaker.Speaker].
func (s *Speaker) Routes(within netip.Prefix, limit int) (routes []speaker.Route, total int, err error) {
	for _, family := range model.Families {
		request := &api.ListPathRequest{TableType: api.TableType_GLOBAL, Family: apiFamily(family)}
		if within.IsValid() {
			if family != model.FamilyOf(within.Addr()) {
				continue
			}
			request.Prefixes = []*api.TableLookupPrefix{{Prefix: within.String(), Type: api.TableLookupPrefix_LONGER}}
		}
		// Without a batch size GoBGP converts the whole table before the first call.
		request.BatchSize = 1024
		err := s.server.ListPath(s.ctx, request, func(destination *api.Destination) {
			if total++; total > limit {
				return
			}
			for _, path := range destination.Paths {
				route := routeOf(path)
				route.Prefix = prefixOf(path)
				routes = append(routes, route)
			}
		})
		if err != nil {
			return nil, 0, err
		}
	}
	slices.SortStableFunc(routes, func(a, b speaker.Route) int { return a.Prefix.Compare(b.Prefix) })
	return routes, total, nil
}
