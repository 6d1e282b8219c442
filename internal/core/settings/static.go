package settings

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/yang/bindings"
)

// Static is the next hops of a prefix that share a plane and a preference.
type Static struct {
	Prefix     netip.Prefix
	Plane      string
	Preference uint8
	// NextHops are in order of metric. None means to drop.
	NextHops []StaticHop
}

// StaticHop has a gateway, an interface or both.
type StaticHop struct {
	Gateway   netip.Addr
	Interface string
	BFD       bool
}

func (s *Settings) readStatic() error {
	seen := map[netip.Prefix]bool{}
	for key, protocol := range s.root.GetOrCreateNetworkInstance("default").Protocol {
		at := fmt.Sprintf("/network-instances/network-instance[name=default]/protocols/protocol[identifier=STATIC][name=%s]/static-routes", key.Name)
		for _, text := range sortedNames(protocol.Static) {
			at := fmt.Sprintf("%s/static[prefix=%s]", at, text)
			prefix, err := parsePrefix(at, text)
			if err != nil {
				return err
			}
			if seen[prefix] {
				return refuse(at, "%v has a static route already; give that one another next hop", prefix)
			}
			seen[prefix] = true
			routes, err := readNextHops(at, prefix, protocol.Static[text].NextHop)
			if err != nil {
				return err
			}
			s.Static = append(s.Static, routes...)
		}
	}
	s.root.NetworkInstance = nil
	return nil
}

func readNextHops(route string, prefix netip.Prefix, entries map[string]*bindings.NetworkInstance_Protocol_Static_NextHop) ([]Static, error) {
	indexes := sortedNames(entries)
	slices.SortStableFunc(indexes, func(a, b string) int { return cmp.Compare(entries[a].GetMetric(), entries[b].GetMetric()) })
	var routes []Static
	for _, index := range indexes {
		entry, at := entries[index], fmt.Sprintf("%s/next-hops/next-hop[index=%s]", route, index)
		next := Static{Prefix: prefix, Plane: entry.GetPlane(), Preference: uint8(entry.GetPreference())}
		if next.Plane == sdk.DefaultPlane {
			next.Plane = ""
		}
		if entry.GetNextHop() != "DROP" {
			hop, err := readHop(at, prefix, entry.GetNextHop(), entry.GetInterfaceRef().GetInterface())
			if err != nil {
				return nil, err
			}
			hop.BFD = entry.GetEnableBfd().GetEnabled() && hop.Gateway.IsValid()
			next.NextHops = []StaticHop{hop}
		}
		i := slices.IndexFunc(routes, func(r Static) bool { return r.Plane == next.Plane && r.Preference == next.Preference })
		switch {
		case i < 0:
			routes = append(routes, next)
		case routes[i].NextHops == nil || next.NextHops == nil:
			return nil, refuse(at, "DROP cannot share preference %d with another next hop; give it a higher one", next.Preference)
		default:
			routes[i].NextHops = append(routes[i].NextHops, next.NextHops...)
		}
	}
	return routes, nil
}

func readHop(at string, prefix netip.Prefix, gateway, link string) (StaticHop, error) {
	if gateway == "" {
		if link == "" {
			return StaticHop{}, refuse(at, "a next hop needs config/next-hop (an address or DROP), an interface-ref, or both")
		}
		return StaticHop{Interface: link}, nil
	}
	at += "/config/next-hop"
	address, err := netip.ParseAddr(gateway)
	switch {
	case err != nil || !address.IsGlobalUnicast() && !address.IsLinkLocalUnicast():
		return StaticHop{}, refuse(at, "%q is not a unicast address or DROP", gateway)
	case address.IsLinkLocalUnicast() && link == "":
		return StaticHop{}, refuse(at, "the link-local gateway %v needs an interface-ref", address)
	case address.Is4() && prefix.Addr().Is6():
		return StaticHop{}, refuse(at, "the IPv6 prefix %v needs an IPv6 gateway", prefix)
	}
	return StaticHop{Gateway: address, Interface: link}, nil
}
