package router

import (
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

// local holds the routes that come from this node's configuration and interfaces.
type local struct {
	prefixes          []netip.Prefix
	rates             map[uint32]uint64
	indexes           map[string]uint32
	static, connected []localOffer
}

// SetPrefixes replaces the prefixes that lie behind this node. They must have
// passed [rib.CheckPrefix].
func (r *Router) SetPrefixes(now time.Duration, prefixes []netip.Prefix) {
	r.now = now
	// In order, so that a restart packs the same records.
	prefixes = slices.SortedFunc(slices.Values(prefixes), netip.Prefix.Compare)
	for _, old := range r.local.prefixes {
		if _, kept := slices.BinarySearchFunc(prefixes, old, netip.Prefix.Compare); !kept {
			r.unpublish(directory.Entry{Prefix: old})
		}
	}
	for _, prefix := range prefixes {
		if _, known := slices.BinarySearchFunc(r.local.prefixes, prefix, netip.Prefix.Compare); !known {
			r.publish(directory.Entry{Prefix: prefix})
		}
	}
	r.local.prefixes = prefixes
}

// Static is a configured route. A prefix has at most one per plane and preference.
type Static struct {
	Prefix netip.Prefix
	// Plane is empty for a route that serves every plane.
	Plane string
	// NextHops are as in [sdk.SetRoutes].
	NextHops   []sdk.NextHop
	Preference uint8
}

// SetStatic replaces the static routes.
func (r *Router) SetStatic(routes []Static) {
	offers := make([]localOffer, len(routes))
	for i, route := range routes {
		offers[i] = localOffer{route.Prefix, rib.Offer{
			Source: rib.SourceStatic, Plane: routePlane(route.Plane), NextHops: route.NextHops,
			Preference: route.Preference, Rank: uint64(route.Preference),
		}}
	}
	r.replaceOffers(&r.local.static, offers)
}

// Attachment is an interface that is running, whether or not it has Weft neighbours.
type Attachment struct {
	Index    uint32
	Name     string
	Rate     uint64
	Networks []netip.Prefix
}

// SetAttachments replaces the running interfaces and their connected networks.
func (r *Router) SetAttachments(attachments []Attachment) {
	running := map[uint32]bool{}
	r.local.rates, r.local.indexes = map[uint32]uint64{}, map[string]uint32{}
	var offers []localOffer
	for _, a := range attachments {
		running[a.Index], r.local.rates[a.Index], r.local.indexes[a.Name] = true, a.Rate, a.Index
		networks, _ := routable(a.Networks)
		for _, network := range networks {
			offers = append(offers, localOffer{network, rib.Offer{
				Source: rib.SourceConnected, Kind: rib.Connected, Preference: rib.PreferenceConnected,
				Rank: uint64(a.Index), NextHops: []sdk.NextHop{{Neighbor: sdk.Neighbor{Interface: a.Index}}},
			}})
		}
	}
	r.rib.SetRunningLinks(running)
	r.replaceOffers(&r.local.connected, offers)
}

type localOffer struct {
	prefix netip.Prefix
	offer  rib.Offer
}

// replaceOffers adds before it removes, so that an unchanged route is left alone.
func (r *Router) replaceOffers(current *[]localOffer, next []localOffer) {
	type slot struct {
		prefix netip.Prefix
		plane  string
		rank   uint64
	}
	kept := map[slot]bool{}
	for _, o := range next {
		kept[slot{o.prefix, o.offer.Plane, o.offer.Rank}] = true
		r.rib.Add([]netip.Prefix{o.prefix}, o.offer)
	}
	for _, o := range *current {
		if !kept[slot{o.prefix, o.offer.Plane, o.offer.Rank}] {
			r.rib.Remove([]netip.Prefix{o.prefix}, o.offer)
		}
	}
	*current = next
}
