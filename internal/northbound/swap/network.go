package swap

import (
	"context"
	"time"
)

// DefaultPlane is the plane that every protocol fills.
const DefaultPlane = "shortest"

// Network is the nodes of a swap and its clock. [OverGNMI] gives a real one.
type Network interface {
	// Names returns a name for each node, in the order of their indexes.
	Names() []string
	// Each calls fn for every node, in any order or at once, and returns each outcome.
	Each(fn func(index int, node Node) error) []error
	Now() time.Time
	// Sleep returns early if ctx ends.
	Sleep(ctx context.Context, span time.Duration)
}

// Node is one router. A change is in its forwarding table when the call returns.
type Node interface {
	Read(ctx context.Context) (Report, error)
	// Order replaces the node's order, which renews the lease.
	Order(ctx context.Context, order Order) error
	// Configure stores the choice of protocol, which counts once the order has gone.
	Configure(ctx context.Context, protocol string) error
	// Release takes the order away, and the node stops the protocol that it does not use.
	Release(ctx context.Context) error
}

// Destination is a node as reached in one plane.
type Destination struct {
	Node  uint32
	Plane string
}

// Order is a node's part in a swap.
type Order struct {
	// Operator tells one run of a swap from another.
	Operator string
	// Standby runs beside the node's own protocol.
	Standby string
	// Nodes are those to which on-demand protocols keep paths.
	Nodes []uint32
	// Steered destinations use the standby's paths. When the lease ends, each
	// returns after its number of steps.
	Steered     map[Destination]int
	Lease, Step time.Duration
}

// Report is what a node says of itself.
type Report struct {
	ID uint32
	// Active carries the traffic that is not steered.
	Active, Configured string
	// Protocols are the installed routing protocols.
	Protocols map[string]Protocol
	// Addresses are those of its links.
	Addresses []string

	// Operator and Standby are empty without an order.
	Operator, Standby string
	// Returning says that the lease has ended.
	Returning bool
	Steered   map[Destination]bool
}

// Protocol is a plugin on one node.
type Protocol struct {
	// Unusable says why the node refuses to run it.
	Unusable                        string
	OnDemand, Running, Synchronized bool
	Paths                           map[Destination]Hop
}

// Hop is the first of a path's next hops.
type Hop struct {
	// Address is the neighbour's, on the link at Interface.
	Interface, Address string
	// Remark is the plane in which the packet continues, if it changes.
	Remark string
	Metric uint32
}
