// Package forwarding is the language in which the RIB tells a forwarding
// table, the kernel's or the simulator's, what to hold.
//
// A packet's DSCP picks a plane. The longest match in that plane gives a
// group, and the group's first live hop takes the packet. A plane's miss, or a
// route to [Throw], continues in the default plane; and a plane's own default
// route is tried only after every longer match of the default plane.
package forwarding

import (
	"net/netip"

	"github.com/weftnos/weft/plugins/sdk"
)

// PlaneID is the DSCP that selects a plane.
type PlaneID uint8

// Default is the plane of every DSCP that no other plane claims.
const Default PlaneID = 0

// GroupID names a group. The RIB does not use an id twice.
type GroupID uint32

// Groups that always exist.
const (
	// None, in a [Route], removes it.
	None GroupID = iota
	// Discard drops packets silently.
	Discard
	// Throw continues the lookup in the default plane.
	Throw
	// Miss hands packets to the core, which holds them while a path is found.
	Miss
	// FirstGroup is the lowest id that a [Group] can have.
	FirstGroup
)

// MaxHops is the most hops in a group.
const MaxHops = 6

// Hop is a resolved next hop. An IPv6 gateway serves both address families; a
// hop with an IPv4 gateway, or with none, serves one.
type Hop struct {
	// Neighbor without an address means that the destination is on the link.
	sdk.Neighbor
	// Remark says to set the packet's DSCP to Plane.
	Remark bool
	Plane  PlaneID
}

// Group is an active hop and its backups, shared by any number of routes.
type Group struct {
	ID GroupID
	// Hops are in order of preference.
	Hops []Hop
	// ThenMiss makes [Miss] the last resort. Without it, Hops is not empty.
	ThenMiss bool
	// IPv4Only says that no IPv6 route uses the group.
	IPv4Only bool
}

// Route points a prefix of one plane at a group.
type Route struct {
	Prefix netip.Prefix
	Group  GroupID
	Plane  PlaneID
}

// Foreign is a route that another owner has put into the table.
type Foreign struct {
	Prefix netip.Prefix
	// Hops is empty if the route discards.
	Hops   []sdk.Neighbor
	Metric uint32
	// Preferred says that it wins over Weft's route to the same prefix.
	Preferred bool
}

// Changes is one update of a table, applied in the order of its fields. Each
// group and route replaces its predecessor without a moment of absence.
type Changes struct {
	// Planes, when not nil, lists every plane beside the default. Rules for
	// planes that it adds or drops change after the routes do.
	Planes []PlaneID
	Groups []Group
	Routes []Route
	// Unused groups have no routes left.
	Unused []GroupID
}

// Empty reports whether there is nothing to apply.
func (c Changes) Empty() bool {
	return c.Planes == nil && len(c.Groups)+len(c.Routes)+len(c.Unused) == 0
}
