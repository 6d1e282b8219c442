package router

import (
	"errors"
	"fmt"
	"log/slog"
	"math/bits"
	"net/netip"
	"slices"
	"time"

	"github.com/weftnos/weft/internal/core/directory"
	"github.com/weftnos/weft/internal/core/rib"
	"github.com/weftnos/weft/plugins/sdk"
)

// Limits on what one protocol may ask of the core.
const (
	maxPlanes        = 8
	maxPrefixes      = 4 << 20
	maxAnnouncements = 200_000
	maxWatches       = 4096
	maxTimers        = 1 << 20
	minSenseInterval = 10 * time.Millisecond
)

// Apply does a protocol's effects. An invalid one is counted and left out.
func (r *Router) Apply(now time.Duration, protocol string, effects []sdk.Effect) {
	r.now = now
	in := r.instance(protocol)
	if in == nil || !in.running {
		return
	}
	for _, effect := range effects {
		if err := r.apply(in, effect); err != nil {
			in.status.Invalid++
			in.status.LastInvalid = fmt.Sprintf("%T: %v", effect, err)
			// Logging at powers of two keeps a flood out of the log.
			if bits.OnesCount64(in.status.Invalid) == 1 {
				r.driver.Perform(protocol, sdk.Log{Level: slog.LevelWarn, Message: "refused " + in.status.LastInvalid})
			}
		}
	}
}

func (r *Router) apply(in *instance, effect sdk.Effect) error {
	switch e := effect.(type) {
	case sdk.Send:
		if in.info.Port == 0 || !r.send(in.info.Port, e.To, e.Payload) {
			return fmt.Errorf("%d bytes on port %d cannot be sent on interface %d", len(e.Payload), in.info.Port, e.To.Interface)
		}
	case sdk.SetPath:
		return r.setPath(in, e)
	case sdk.WithdrawPath:
		r.rib.WithdrawPath(e.Node, in.info.Name, e.Plane)
	case sdk.SetPlanes:
		return r.setPlanes(in, e.Planes)
	case sdk.SetRoutes:
		return r.setRoutes(in, e)
	case sdk.WithdrawRoutes:
		r.rib.Remove(e.Prefixes, rib.Offer{Source: in.info.Name, Plane: routePlane(e.Plane)})
	case sdk.Announce:
		return r.announce(in, e)
	case sdk.Retract:
		r.retract(in, e.Prefix)
	case sdk.WatchDomain:
		r.watchDomain(in)
	case sdk.Resolve:
		return r.watchResolution(in, e)
	case sdk.Sense:
		if e.Interval != 0 && e.Interval < minSenseInterval {
			return fmt.Errorf("the interval is below %v", minSenseInterval)
		}
		r.sense(in, e.Interval)
	case sdk.Watch:
		if !e.Stop && (len(in.watched) >= maxWatches || !e.Addr.IsValid()) {
			return fmt.Errorf("%v has no address, or %d neighbours are watched already", e.Neighbor, maxWatches)
		}
		r.watch(in.watched, e.Neighbor, !e.Stop)
	case sdk.SetTimer:
		if r.timers.Len() >= maxTimers {
			return fmt.Errorf("%d timers are set already", maxTimers)
		}
		r.timers.set(timerKey{in, e.ID}, e.At)
	case sdk.CancelTimer:
		r.timers.cancel(timerKey{in, e.ID})
	case sdk.PublishLocator:
		if len(e.Value) > directory.MaxLocator {
			return fmt.Errorf("a locator has at most %d bytes", directory.MaxLocator)
		}
		r.publishLocator(in, e.Value)
	case sdk.NoPath:
		r.giveUp(in, e.Node)
	case sdk.Malformed:
		r.countMalformed(e.From, e.Reason)
	case sdk.Synchronized:
		in.status.Synchronized = true
		if in.graceEnds != Never {
			r.sweep(in)
		}
		r.driver.Perform(in.info.Name, effect)
	default:
		r.driver.Perform(in.info.Name, effect)
	}
	return nil
}

func (r *Router) setPath(in *instance, e sdk.SetPath) error {
	switch {
	case e.Node == r.settings.Node:
		return errors.New("the path leads to this node")
	case len(e.NextHops) == 0:
		return fmt.Errorf("the path to node %d has no next hop", e.Node)
	case routePlane(e.Plane) != "" && !slices.ContainsFunc(in.planes, func(p sdk.Plane) bool { return p.Name == e.Plane }):
		return fmt.Errorf("plane %q was not declared", e.Plane)
	}
	for _, hop := range e.NextHops {
		if hop.Interface == 0 || !hop.Addr.Is6() || !hop.Addr.IsLinkLocalUnicast() {
			return fmt.Errorf("next hop %v towards node %d is not link-local on an interface", hop.Neighbor, e.Node)
		}
	}
	path := rib.Path{Protocol: in.info.Name, Plane: e.Plane, NextHops: e.NextHops, Metric: e.Metric, Epoch: in.epoch}
	if !r.rib.SetPath(e.Node, path) {
		return fmt.Errorf("there are paths to %d nodes already", rib.MaxNodes)
	}
	return nil
}

func (r *Router) setPlanes(in *instance, planes []sdk.Plane) error {
	if len(planes) > maxPlanes {
		return fmt.Errorf("a protocol has at most %d planes", maxPlanes)
	}
	for _, plane := range planes {
		if routePlane(plane.Name) == "" || plane.DSCP == 0 || plane.DSCP > 63 {
			return fmt.Errorf("plane %q needs a name of its own and a DSCP from 1 to 63", plane.Name)
		}
	}
	in.planes = planes
	r.updatePlanes()
	return nil
}

// setRoutes installs the valid prefixes even if it returns an error.
func (r *Router) setRoutes(in *instance, e sdk.SetRoutes) error {
	if r.rib.Len()+len(e.Prefixes) > maxPrefixes {
		return fmt.Errorf("the RIB holds at most %d prefixes", maxPrefixes)
	}
	for _, hop := range e.NextHops {
		if hop.Addr.IsMulticast() || hop.Addr.IsUnspecified() || hop.Interface == 0 && !hop.Addr.IsGlobalUnicast() {
			return fmt.Errorf("%v cannot be a next hop", hop.Neighbor)
		}
	}
	prefixes, err := routable(e.Prefixes)
	r.rib.Add(prefixes, rib.Offer{
		Source: in.info.Name, Plane: routePlane(e.Plane), NextHops: e.NextHops, Preference: e.Preference, Epoch: in.epoch,
	})
	return err
}

// routable returns the prefixes that can be routed, and the fault of one that cannot.
func routable(prefixes []netip.Prefix) ([]netip.Prefix, error) {
	for _, prefix := range prefixes {
		if err := rib.CheckPrefix(prefix); err != nil {
			return slices.DeleteFunc(slices.Clone(prefixes), func(p netip.Prefix) bool { return rib.CheckPrefix(p) != nil }), err
		}
	}
	return prefixes, nil
}

// routePlane names a plane as an offer does.
func routePlane(name string) string {
	if name == sdk.DefaultPlane {
		return ""
	}
	return name
}
