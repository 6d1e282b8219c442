package nl

import (
	"iter"
	"net/netip"

	"golang.org/x/sys/unix"
)

// RouteNexthopID is RTA_NH_ID.
const RouteNexthopID = 30

// Route is the part of a kernel route that Weft reads.
type Route struct {
	Prefix                 netip.Prefix
	Source                 netip.Addr
	Table, Metric, Nexthop uint32
	Protocol, Type         uint8
}

// ParseRoute decodes RTM_NEWROUTE or RTM_DELROUTE. It refuses what is not an
// ordinary IP route: cached, multicast, source-specific or for one TOS.
func ParseRoute(body Value) (Route, bool) {
	if len(body) < unix.SizeofRtMsg {
		return Route{}, false
	}
	family, bits, sourceBits, tos := body[0], body[1], body[2], body[3]
	route := Route{Table: uint32(body[4]), Protocol: body[5], Type: body[7]}
	var destination netip.Addr
	switch family {
	case unix.AF_INET:
		destination = netip.IPv4Unspecified()
	case unix.AF_INET6:
		destination = netip.IPv6Unspecified()
	}
	if !destination.IsValid() || sourceBits != 0 || tos != 0 || body.From(8).Uint32()&unix.RTM_F_CLONED != 0 {
		return Route{}, false
	}
	for attr, value := range body.From(unix.SizeofRtMsg).Attributes() {
		switch attr {
		case unix.RTA_DST:
			destination = value.Addr()
		case unix.RTA_PREFSRC:
			route.Source = value.Addr()
		case unix.RTA_TABLE:
			route.Table = value.Uint32()
		case unix.RTA_PRIORITY:
			route.Metric = value.Uint32()
		case RouteNexthopID:
			route.Nexthop = value.Uint32()
		}
	}
	route.Prefix = netip.PrefixFrom(destination, int(bits))
	return route, route.Prefix.IsValid()
}

// RouteHops yields the interface and gateway of each hop that a route spells
// out. A hop that encapsulates is left out, as it is more than those two.
func RouteHops(body Value) iter.Seq2[uint32, netip.Addr] {
	return func(yield func(uint32, netip.Addr) bool) {
		hop := func(index uint32, attributes Value) bool {
			gateway := attributes.Find(unix.RTA_GATEWAY)
			if gateway == nil {
				gateway = attributes.Find(unix.RTA_VIA).From(2) // Its family comes first.
			}
			return index == 0 || attributes.Find(unix.RTA_ENCAP) != nil || yield(index, gateway.Addr())
		}
		attributes := body.From(unix.SizeofRtMsg)
		more := hop(attributes.Find(unix.RTA_OIF).Uint32(), attributes)
		for rest := attributes.Find(unix.RTA_MULTIPATH); more; {
			length := int(rest.Uint16())
			if length < unix.SizeofRtNexthop || length > len(rest) {
				return
			}
			more, rest = hop(rest.From(4).Uint32(), rest[unix.SizeofRtNexthop:length]), rest.From(align(length))
		}
	}
}
