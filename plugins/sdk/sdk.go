// Package sdk is the contract between the Weft core and a routing protocol.
//
// A protocol is a passive state machine: it takes an [Event] and the time, and
// returns [Effect] values. It has no socket, goroutine, clock, global or
// unseeded randomness, and never depends on map order. The daemon drives it
// over go-plugin gRPC, and the simulator drives the same code in virtual time.
package sdk

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"time"
)

// Plugin describes a protocol and makes instances of it.
type Plugin struct {
	Info
	// New returns an instance whose first event will be [Start].
	New func() Protocol
	// Validate checks what YANG cannot express in a configuration, which has
	// the form of [Start.Config]. It may be nil.
	Validate func(config []byte) error
}

// Info is what the core knows about a plugin before it starts an instance.
type Info struct {
	// Name selects the protocol and names its binary, weft-<name>.
	Name        string
	Version     string
	Description string
	Role        Role
	// Port is the UDP port of the protocol's control packets, or 0 for none.
	Port uint16
	// OnDemand protocols find a path only after [PathNeeded].
	OnDemand bool
	// Modules holds YANG source by module name.
	Modules map[string]string
	// Subtrees are the paths the plugin owns. Empty means "/<name>".
	Subtrees []string
	Actions  []ActionInfo
	// Capabilities are the Linux capabilities the process needs, such as
	// "CAP_NET_BIND_SERVICE".
	Capabilities []string
}

// Role says when the core runs a plugin.
type Role uint8

const (
	// Routing plugins find paths to nodes, and run when selected.
	Routing Role = iota
	// Service plugins run whenever their subtrees hold configuration.
	Service
)

// ActionInfo describes an operation that an operator may run.
type ActionInfo struct {
	Name        string
	Description string
	// ReadOnly actions change nothing, so a read-only user may run them.
	ReadOnly bool
}

// Protocol is one running instance. Its methods are never called concurrently.
type Protocol interface {
	// Handle appends the consequences of event to out. now is monotonic, from
	// an arbitrary origin. Byte slices in an event are read-only and may be
	// kept; slices in an effect must not be changed afterwards.
	Handle(now time.Duration, event Event, out *Effects)
	// Report describes the instance's whole operational state. The driver
	// calls it sparingly, and publishes what changed since the last call.
	Report(state Report)
}

// Active is implemented by the rare protocol that has I/O of its own.
type Active interface {
	Protocol
	// Attach is called before [Start]. Any goroutine may call wake, which
	// never blocks, to have Handle called with [Wake]. Wakes coalesce and wait
	// while the core is behind, so a protocol that emits a bounded batch for
	// each has back-pressure.
	Attach(wake func())
}

// NodeID names a node within a domain.
type NodeID uint32

// MAC is a 48-bit hardware address.
type MAC [6]byte

func (m MAC) String() string {
	return fmt.Sprintf("%02x:%02x:%02x:%02x:%02x:%02x", m[0], m[1], m[2], m[3], m[4], m[5])
}

// Interface is a link that is up and ready to carry control packets.
type Interface struct {
	Index uint32
	Name  string
	MAC   MAC
	// Addr is this node's link-local address on the link.
	Addr netip.Addr
	// MTU is the link's own. MaxPayload is what is left for [Send.Payload].
	MTU, MaxPayload int
	// Cost is the configured cost, or 0 to leave the choice to the protocol.
	Cost uint32
	// Rate is in bits per second, or 0 when unknown.
	Rate uint64
	// Shared marks a radio, where neighbours may not hear one another.
	Shared bool
}

// Neighbor is an address on a link. For control traffic it is the IPv6
// link-local address, without a zone.
type Neighbor struct {
	Interface uint32
	Addr      netip.Addr
}

// Compare orders neighbours, so that iteration can be made deterministic.
func (n Neighbor) Compare(other Neighbor) int {
	return cmp.Or(cmp.Compare(n.Interface, other.Interface), n.Addr.Compare(other.Addr))
}

func (n Neighbor) String() string {
	return fmt.Sprintf("%s%%%d", n.Addr, n.Interface)
}

// DefaultPlane is the forwarding table of unmarked traffic. Every routing
// protocol fills it, and the empty string stands for it.
const DefaultPlane = "shortest"

// Plane is a further forwarding table, chosen by a packet's DSCP.
type Plane struct {
	Name string
	DSCP uint8
}

// NextHop is one way out of a node.
type NextHop struct {
	Neighbor
	// Plane, when set, re-marks the packet so that it continues in that plane.
	Plane string
}

// DeviceKind is a kind of descriptor that [OpenDevice] can ask for.
type DeviceKind uint8

const (
	// TAP is a TAP interface with this name, made if absent and brought up.
	TAP DeviceKind = iota
	// PacketSocket is a raw AF_PACKET socket on an interface, for one EtherType.
	PacketSocket
)

// Device is a descriptor that the core opened for the plugin, which must close it.
type Device struct {
	Kind DeviceKind
	// Name and MTU are a TAP's; Interface and EtherType are a packet socket's.
	Name      string
	MTU       int
	Interface uint32
	EtherType uint16
	// File is set only in [DeviceOpened], and is not recorded.
	File *os.File
}
