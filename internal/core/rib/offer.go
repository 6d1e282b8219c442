package rib

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/weftnos/weft/plugins/sdk"
)

// The core's own sources. A plugin's routes bear the plugin's name.
const (
	SourceConnected = "connected"
	SourceStatic    = "static"
	SourceNode      = "node"
	SourceDirectory = "directory"
	SourceDiscovery = "discovery"
)

// Preferences of the core's own sources. The lowest wins.
const (
	PreferenceConnected = 0
	PreferenceStatic    = 1
	PreferenceDomain    = 100
	PreferenceExternal  = 150
	preferenceDiscovery = 255
)

// Kind is the way an offer reaches its prefix.
type Kind uint8

const (
	// ViaGateways forwards to NextHops, or discards when there are none.
	ViaGateways Kind = iota
	// ViaNode follows the path to Node.
	ViaNode
	// Connected prefixes are on the interfaces of NextHops. The kernel routes
	// them by itself.
	Connected
	// viaDiscovery holds packets until a path is found.
	viaDiscovery
)

// Offer is one source's route to a prefix. Of the usable offers the lowest
// Preference wins, then one made for the plane, then Rank, then the metric.
type Offer struct {
	Source string
	// Plane is empty for an offer that serves every plane.
	Plane    string
	NextHops []sdk.NextHop
	Rank     uint64
	Node     sdk.NodeID
	// Epoch tells a source's offers from those of its predecessor.
	Epoch      uint32
	Kind       Kind
	Preference uint8
	External   bool
}

func addressOffer(id sdk.NodeID) Offer {
	return Offer{Source: SourceNode, Kind: ViaNode, Node: id, Preference: PreferenceDomain}
}

// compareSlots is 0 when one offer replaces the other.
func compareSlots(a, b Offer) int {
	return cmp.Or(
		cmp.Compare(a.Source, b.Source), cmp.Compare(a.Plane, b.Plane),
		cmp.Compare(a.Rank, b.Rank), cmp.Compare(a.Node, b.Node), compareFlags(a.External, b.External))
}

// compareStanding orders offers as far as can be done without their metrics.
func compareStanding(a, b Offer) int {
	return cmp.Or(
		cmp.Compare(a.Preference, b.Preference), compareFlags(a.Plane == "", b.Plane == ""),
		cmp.Compare(a.Rank, b.Rank))
}

func compareFlags(a, b bool) int { return cmp.Compare(bit(a), bit(b)) }

func bit(flag bool) byte {
	if flag {
		return 1
	}
	return 0
}

func (o Offer) appendKey(key []byte) []byte {
	key = append(append(key, o.Source...), 0)
	key = append(append(key, o.Plane...), 0, byte(o.Kind), o.Preference, bit(o.External))
	for _, number := range [...]uint64{o.Rank, uint64(o.Node), uint64(o.Epoch), uint64(len(o.NextHops))} {
		key = binary.AppendUvarint(key, number)
	}
	for _, hop := range o.NextHops {
		key = fmt.Appendf(key, "%v %s\x00", hop.Neighbor, hop.Plane)
	}
	return key
}

// Add makes an offer for prefixes, in place of the one with the same source,
// plane, rank and node. The prefixes must have passed [CheckPrefix].
func (r *RIB) Add(prefixes []netip.Prefix, offer Offer) {
	r.revise(prefixes, func(offers []Offer) []Offer {
		offers = append(withoutSlot(offers, offer), offer)
		slices.SortFunc(offers, func(a, b Offer) int { return cmp.Or(compareStanding(a, b), compareSlots(a, b)) })
		return offers
	})
}

// Remove withdraws the offer that this one would replace.
func (r *RIB) Remove(prefixes []netip.Prefix, offer Offer) {
	r.revise(prefixes, func(offers []Offer) []Offer { return withoutSlot(offers, offer) })
}

// RemoveBefore withdraws every offer of a source from before an epoch.
func (r *RIB) RemoveBefore(source string, epoch uint32) {
	stale := func(o Offer) bool { return o.Source == source && o.Epoch < epoch }
	var classes []*class
	for c := range r.gatewayed {
		if slices.ContainsFunc(c.offers, stale) {
			classes = append(classes, c)
		}
	}
	sortClasses(classes)
	r.revise(slices.Collect(r.membersOf(classes)), func(offers []Offer) []Offer {
		return slices.DeleteFunc(slices.Clone(offers), stale)
	})
}

func withoutSlot(offers []Offer, slot Offer) []Offer {
	return slices.DeleteFunc(slices.Clone(offers), func(o Offer) bool { return compareSlots(o, slot) == 0 })
}

// CheckPrefix says why a prefix cannot be routed, or returns nil.
func CheckPrefix(prefix netip.Prefix) error {
	switch address := prefix.Addr(); {
	case !prefix.IsValid():
		return fmt.Errorf("%v is not a prefix", prefix)
	case prefix != prefix.Masked():
		return fmt.Errorf("%v has host bits set; the network is %v", prefix, prefix.Masked())
	case address.IsMulticast(), address.IsLoopback(), address.IsLinkLocalUnicast(), address.Is4In6():
		return fmt.Errorf("%v is multicast, loopback, link-local or IPv4-mapped", prefix)
	}
	return nil
}
