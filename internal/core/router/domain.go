package router

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

type announcement struct {
	entry directory.Entry
	epoch uint32
}

func (r *Router) announce(in *instance, e sdk.Announce) error {
	if err := rib.CheckPrefix(e.Prefix); err != nil {
		return err
	}
	old, known := in.announced[e.Prefix]
	if !known && len(in.announced) >= maxAnnouncements {
		return fmt.Errorf("%d prefixes are announced already", maxAnnouncements)
	}
	entry := directory.Entry{Prefix: e.Prefix, External: true, Rank: e.Rank}
	if known && old.entry != entry {
		r.unpublish(old.entry)
	}
	in.announced[e.Prefix] = announcement{entry, in.epoch}
	r.publish(entry)
	return nil
}

func (r *Router) retract(in *instance, prefix netip.Prefix) {
	if old, known := in.announced[prefix]; known {
		delete(in.announced, prefix)
		r.unpublish(old.entry)
	}
}

func (r *Router) retractBefore(in *instance, epoch uint32) {
	for _, prefix := range slices.SortedFunc(maps.Keys(in.announced), netip.Prefix.Compare) {
		if in.announced[prefix].epoch < epoch {
			r.retract(in, prefix)
		}
	}
}

// HoldAnnouncements leaves the domain with what an earlier daemon told it.
func (r *Router) HoldAnnouncements(now time.Duration, on bool) { r.directory.Hold(now, on) }

// publish tells the domain, this node included, of a prefix behind this node.
func (r *Router) publish(entry directory.Entry) {
	r.directory.Publish(r.now, entry)
	r.rib.Add([]netip.Prefix{entry.Prefix}, offerOf(r.settings.Node, entry))
}

func (r *Router) unpublish(entry directory.Entry) {
	r.directory.Unpublish(r.now, entry)
	r.rib.Remove([]netip.Prefix{entry.Prefix}, offerOf(r.settings.Node, entry))
}

func (r *Router) publishLocator(in *instance, value []byte) {
	r.directory.Unpublish(r.now, in.locator)
	in.locator = directory.Entry{Port: in.info.Port, Locator: string(value)}
	if len(value) > 0 {
		r.directory.Publish(r.now, in.locator)
	}
}

func offerOf(origin sdk.NodeID, entry directory.Entry) rib.Offer {
	offer := rib.Offer{Source: rib.SourceDirectory, Kind: rib.ViaNode, Node: origin, Preference: rib.PreferenceDomain}
	if entry.External {
		offer.External, offer.Rank, offer.Preference = true, entry.Rank, rib.PreferenceExternal
	}
	return offer
}

type directoryOutput struct{ *Router }

func (r directoryOutput) SendDirectory(to sdk.Neighbor, payload []byte) {
	r.send(directory.Port, to, payload)
}

func (r directoryOutput) Learned(origin sdk.NodeID, entries []directory.Entry) {
	for _, entry := range entries {
		if entry.Locator != "" {
			r.locators[locatorKey{origin, entry.Port}] = entry.Locator
			r.reportLocator(origin, entry.Port, []byte(entry.Locator))
		} else if rib.CheckPrefix(entry.Prefix) == nil {
			r.rib.Add([]netip.Prefix{entry.Prefix}, offerOf(origin, entry))
		}
	}
}

func (r directoryOutput) Forgot(origin sdk.NodeID, entries []directory.Entry) {
	for _, entry := range entries {
		if key := (locatorKey{origin, entry.Port}); entry.Locator == "" {
			r.rib.Remove([]netip.Prefix{entry.Prefix}, offerOf(origin, entry))
		} else if r.locators[key] == entry.Locator {
			delete(r.locators, key)
			r.reportLocator(origin, entry.Port, nil)
		}
	}
}

// locatorKey names a locator, so that forgetting a replaced one withdraws nothing.
type locatorKey struct {
	origin sdk.NodeID
	port   uint16
}

func (r *Router) reportLocator(origin sdk.NodeID, port uint16, value []byte) {
	for _, in := range r.instances {
		if in.info.Port == port {
			r.deliver(in, sdk.Locator{Node: origin, Value: value})
		}
	}
}
