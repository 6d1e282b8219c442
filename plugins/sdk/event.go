package sdk

import "net/netip"

// Event is an input to a protocol. A protocol ignores kinds it does not know.
type Event interface{ isEvent() }

// Start is an instance's first event. An [InterfaceUp] for each link follows.
type Start struct {
	Node NodeID
	// Seed is the only source of randomness, and differs at each start.
	Seed uint64
	// Saved is what the last [Save] stored, or empty.
	Saved []byte
	// Config is an RFC 7951 JSON object, from the root of the data tree, that
	// holds the plugin's subtrees. Leaves at their default may be absent.
	Config []byte
	// Restarted says that routes of an earlier instance are still forwarding.
	Restarted bool
}

// Configure replaces the configuration with one that passed validation.
type Configure struct{ Config []byte }

// Stop is an instance's last event, and its chance to say goodbye.
type Stop struct {
	// Restarting says that the node keeps forwarding and a successor is
	// coming, so neighbours should not be told to route around it.
	Restarting bool
}

// Drain asks the protocol to steer other nodes' transit traffic away from this
// node, or to stop doing so. The node itself stays reachable.
type Drain struct{ On bool }

// InterfaceUp announces a usable link, or a change to one.
type InterfaceUp struct{ Interface }

// InterfaceDown says that a link is gone, and every neighbour on it. No
// [NeighborLost] is sent for them.
type InterfaceDown struct{ Index uint32 }

// Packet is a control packet from a neighbour.
type Packet struct {
	From      Neighbor
	Payload   []byte
	Multicast bool
	// Quality is the share of the sender's packets that arrive, from 0 to 1.
	// It is 1 when nothing has measured it.
	Quality float64
}

// NeighborUp announces a neighbour that hears us and is heard, or a marked
// change in its link's quality. It is sent only after [Sense].
type NeighborUp struct {
	Neighbor
	Node NodeID
	// Inbound and Outbound are the shares of packets that arrive each way.
	Inbound, Outbound float64
}

// NeighborLost says that a neighbour can no longer be reached.
type NeighborLost struct {
	Neighbor
	Reason LossReason
}

// LossReason is how the loss of a neighbour was noticed.
type LossReason uint8

// The ways to lose a neighbour.
const (
	LostProbes LossReason = iota
	LostBFD
	LostTransmission
)

func (r LossReason) String() string {
	switch r {
	case LostBFD:
		return "bfd"
	case LostTransmission:
		return "failed transmission"
	default:
		return "probes"
	}
}

// TimerID names a timer. Its meaning is the protocol's own.
type TimerID uint64

// Timer says that a timer has run out. One that was just cancelled or moved
// may still arrive, so a protocol checks its own deadline.
type Timer struct{ ID TimerID }

// PathNeeded says that traffic waits for a node to which there is no path. It
// repeats at a limited rate for as long as that is so.
type PathNeeded struct {
	Node NodeID
	// Transit is set when the waiting traffic came from a neighbour.
	Transit bool
}

// PathInUse tells an on-demand protocol, about once a second, that the path to
// a node carried traffic.
type PathInUse struct{ Node NodeID }

// Locator gives what another node last published with [PublishLocator]. An
// empty value withdraws it.
type Locator struct {
	Node  NodeID
	Value []byte
}

// Action is an operator's request. The protocol answers, now or later, with
// [ActionResult] effects of the same ID.
type Action struct {
	ID   uint64
	Name string
	// Input is a JSON object.
	Input []byte
}

// ActionCancelled says that nobody waits for an action's results any more.
type ActionCancelled struct{ ID uint64 }

// DomainRoute reports a change in a prefix of the domain, after [WatchDomain]:
// a node's address, or a prefix behind a node, this node included. Under an
// on-demand protocol, which knows few nodes, the address pools count too, and
// stay after a swap; a node stays when its idle path expires.
type DomainRoute struct {
	Prefix    netip.Prefix
	Reachable bool
	Origin    NodeID
	Metric    uint32
	// External marks a prefix that some border brought in with [Announce].
	External bool
}

// Resolution reports whether an address has a route, after [Resolve] and at
// each change. A default route resolves nothing.
type Resolution struct {
	Addr      netip.Addr
	Reachable bool
	Metric    uint32
	// Interface and Rate are set when the address is on a connected network.
	Interface uint32
	Rate      uint64
}

// DeviceOpened answers [OpenDevice].
type DeviceOpened struct {
	Device
	// Error is empty on success.
	Error string
}

// Wake follows a call of the function given to [Active.Attach].
type Wake struct{}

func (Start) isEvent()           {}
func (Configure) isEvent()       {}
func (Stop) isEvent()            {}
func (Drain) isEvent()           {}
func (InterfaceUp) isEvent()     {}
func (InterfaceDown) isEvent()   {}
func (Packet) isEvent()          {}
func (NeighborUp) isEvent()      {}
func (NeighborLost) isEvent()    {}
func (Timer) isEvent()           {}
func (PathNeeded) isEvent()      {}
func (PathInUse) isEvent()       {}
func (Locator) isEvent()         {}
func (Action) isEvent()          {}
func (ActionCancelled) isEvent() {}
func (DomainRoute) isEvent()     {}
func (Resolution) isEvent()      {}
func (DeviceOpened) isEvent()    {}
func (Wake) isEvent()            {}
