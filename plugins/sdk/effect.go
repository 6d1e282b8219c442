package sdk

import (
	"fmt"
	"log/slog"
	"net/netip"
	"time"
)

// Effect is something a protocol asks the core to do.
type Effect interface{ isEffect() }

// Effects collects the consequences of an event. Changes to paths and routes
// reach the forwarding table before any packet of the same event is sent.
type Effects []Effect

// Add appends an effect.
func (e *Effects) Add(effect Effect) { *e = append(*e, effect) }

// Logf appends a [Log].
func (e *Effects) Logf(level slog.Level, format string, args ...any) {
	e.Add(Log{Level: level, Message: fmt.Sprintf(format, args...)})
}

// Send transmits a control packet of at most [Interface.MaxPayload] bytes.
type Send struct {
	// To without an address means every neighbour on the interface.
	To      Neighbor
	Payload []byte
}

// SetPath replaces the path to a node in one plane.
type SetPath struct {
	Node  NodeID
	Plane string
	// NextHops are in order of preference. The first that is alive carries all
	// traffic, and the rest are installed as backups.
	NextHops []NextHop
	Metric   uint32
}

// WithdrawPath removes the path to a node in one plane.
type WithdrawPath struct {
	Node  NodeID
	Plane string
}

// SetPlanes declares every plane that the protocol fills beside the default.
type SetPlanes struct{ Planes []Plane }

// SetRoutes gives prefixes the same next hops on this node alone.
type SetRoutes struct {
	Prefixes []netip.Prefix
	// Plane is empty for routes that serve every plane without one of its own.
	Plane string
	// NextHops are in order of preference. One without an interface is
	// resolved through the RIB. None at all discards the traffic.
	NextHops []NextHop
	// Preference ranks the route among sources; the lowest wins.
	Preference uint8
}

// WithdrawRoutes undoes [SetRoutes].
type WithdrawRoutes struct {
	Prefixes []netip.Prefix
	Plane    string
}

// Announce tells the whole domain that an external prefix lies behind this node.
type Announce struct {
	Prefix netip.Prefix
	// Rank chooses among origins: the lowest, and then the nearest.
	Rank uint64
}

// Retract undoes [Announce].
type Retract struct{ Prefix netip.Prefix }

// WatchDomain asks for a [DomainRoute] for each prefix, now and as they change.
type WatchDomain struct{}

// Resolve starts, or with Stop ends, [Resolution] events for an address. A
// link-local one has the name of its interface as its zone.
type Resolve struct {
	Addr netip.Addr
	Stop bool
}

// Sense has the core probe every link at an interval, and report
// [NeighborUp] and [NeighborLost]. An interval of 0 ends the probing.
type Sense struct{ Interval time.Duration }

// Watch starts, or with Stop ends, BFD with a neighbour if BFD is configured.
// Neighbours that [Sense] found are watched without it.
type Watch struct {
	Neighbor
	Stop bool
}

// SetTimer starts or moves a timer, to run out at a time on Handle's clock.
type SetTimer struct {
	ID TimerID
	At time.Duration
}

// CancelTimer stops a timer.
type CancelTimer struct{ ID TimerID }

// PublishLocator gives other nodes' instances a [Locator] of up to 64 bytes.
type PublishLocator struct{ Value []byte }

// NoPath ends a search that [PathNeeded] began: waiting traffic is refused.
type NoPath struct{ Node NodeID }

// Radio switches a link's transceiver off or on, where the medium can.
type Radio struct {
	Interface uint32
	On        bool
}

// Save stores up to 1 MiB for [Start.Saved]. It may be lost in a crash.
type Save struct{ Data []byte }

// Synchronized says that the instance has set every path it knows of, so what
// an earlier instance left behind may go.
type Synchronized struct{}

// Malformed counts a dropped packet against the link it came from.
type Malformed struct {
	From   Neighbor
	Reason string
}

// DuplicateNode reports that another node uses this node's id.
type DuplicateNode struct{ Evidence string }

// ActionResult is one answer to an [Action].
type ActionResult struct {
	ID uint64
	// Output is a JSON value.
	Output []byte
	// Error is empty on success.
	Error string
	// More says that further results follow.
	More bool
}

// OpenDevice asks for a descriptor that takes privileges to open. Only an
// [Active] protocol has a use for one.
type OpenDevice struct{ Device }

// Log writes a line to the daemon's log under the plugin's name.
type Log struct {
	Level   slog.Level
	Message string
}

func (Send) isEffect()           {}
func (SetPath) isEffect()        {}
func (WithdrawPath) isEffect()   {}
func (SetPlanes) isEffect()      {}
func (SetRoutes) isEffect()      {}
func (WithdrawRoutes) isEffect() {}
func (Announce) isEffect()       {}
func (Retract) isEffect()        {}
func (WatchDomain) isEffect()    {}
func (Resolve) isEffect()        {}
func (Sense) isEffect()          {}
func (Watch) isEffect()          {}
func (SetTimer) isEffect()       {}
func (CancelTimer) isEffect()    {}
func (PublishLocator) isEffect() {}
func (NoPath) isEffect()         {}
func (Radio) isEffect()          {}
func (Save) isEffect()           {}
func (Synchronized) isEffect()   {}
func (Malformed) isEffect()      {}
func (DuplicateNode) isEffect()  {}
func (ActionResult) isEffect()   {}
func (OpenDevice) isEffect()     {}
func (Log) isEffect()            {}
