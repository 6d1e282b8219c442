// Package service is the wpan plugin's interface for applications: the
// primitives of IEEE 802.15.5 (5.2) as actions, with their JSON inputs and results.
package service

import "unicode/utf8"

// The names of the actions.
const (
	ActionData           = "data"
	ActionPurge          = "purge"
	ActionListen         = "listen"
	ActionDiscover       = "discover"
	ActionStartNetwork   = "start-network"
	ActionStartDevice    = "start-device"
	ActionJoin           = "join"
	ActionLeave          = "leave"
	ActionReset          = "reset"
	ActionGet            = "get"
	ActionSet            = "set"
	ActionStartSync      = "start-sync"
	ActionTraceRoute     = "trace-route"
	ActionMulticastJoin  = "multicast-join"
	ActionMulticastLeave = "multicast-leave"
)

// Confirm is the last result of every primitive. Some add fields to it.
type Confirm struct {
	Status Status `json:"status"`
	// Reason explains a failure in words.
	Reason string `json:"reason,omitempty"`
}

// Target names a device, by exactly one of its fields.
type Target struct {
	// Node is resolved to the short address that the node holds now.
	Node    *uint32 `json:"node,omitempty"`
	Address *uint16 `json:"address,omitempty"`
}

// Payload is an application's data, as text or else as base64.
type Payload struct {
	Text string `json:"text,omitempty"`
	Data []byte `json:"data,omitempty"`
}

// PayloadOf returns octets as text if they are valid UTF-8.
func PayloadOf(octets []byte) Payload {
	if utf8.Valid(octets) {
		return Payload{Text: string(octets)}
	}
	return Payload{Data: octets}
}

// Bytes returns the payload's octets.
func (p Payload) Bytes() []byte { return append([]byte(p.Text), p.Data...) }

// Data is MESH-DATA.request. It goes to one of a target, a group or everyone.
type Data struct {
	Target
	// Extended addresses Node, which must be a neighbour, by its 64-bit address.
	Extended  bool    `json:"extended,omitempty"`
	Group     *uint16 `json:"group,omitempty"`
	Broadcast bool    `json:"broadcast,omitempty"`
	Reliable  bool    `json:"reliable,omitempty"`
	// Unacknowledged does without the acknowledgement of each hop.
	Unacknowledged bool  `json:"unacknowledged,omitempty"`
	Handle         uint8 `json:"handle,omitempty"`
	Payload
}

// DataConfirm is MESH-DATA.confirm or MESH-PURGE.confirm.
type DataConfirm struct {
	Confirm
	Handle uint8 `json:"handle"`
}

// Purge is MESH-PURGE.request.
type Purge struct {
	Handle uint8 `json:"handle"`
}

// The kinds of [Indication].
const (
	// Listening is the first result of [ActionListen].
	Listening    = "listening"
	DataArrived  = "data"
	DeviceJoined = "join"
	DeviceLeft   = "leave"
	DeviceMoved  = "moved"
	SyncLost     = "sync-loss"
)

// Indication is a result of [ActionListen].
type Indication struct {
	Kind string `json:"indication"`
	// Address is the short address of the source of data, or of the device
	// concerned. Node is its id, where that is known.
	Address uint16  `json:"address"`
	Node    *uint32 `json:"node,omitempty"`
	PAN     uint16  `json:"pan-id"`
	// Group is the destination of data for a group, or 65535 for everyone.
	Group uint16 `json:"group,omitempty"`
	Payload
	Capability uint8  `json:"capability,omitempty"`
	Rejoin     bool   `json:"rejoin,omitempty"`
	Status     Status `json:"status,omitempty"`
}

// TraceRoute is MHME-TRACE-ROUTE.request.
type TraceRoute struct {
	Target
	TimeoutMS uint32 `json:"timeout-ms,omitempty"`
	BatchSize uint8  `json:"batch-size,omitempty"`
	MaxTTL    uint8  `json:"max-ttl,omitempty"`
}

// TraceResult is MHME-TRACE-ROUTE.indication or, with a Hop of 0, its confirm.
type TraceResult struct {
	Confirm
	Hop uint8 `json:"hop,omitempty"`
	// Address is the device that answered, or in the confirm the destination.
	Address uint16  `json:"address"`
	Node    *uint32 `json:"node,omitempty"`
	RTTMS   float64 `json:"rtt-ms,omitempty"`
}

// MulticastJoin is MHME-MULTICAST-JOIN.request.
type MulticastJoin struct {
	Group     uint16  `json:"group"`
	GCAddress *uint16 `json:"gc-address,omitempty"`
	AsGC      bool    `json:"as-gc,omitempty"`
}

// MulticastLeave is MHME-MULTICAST-LEAVE.request.
type MulticastLeave struct {
	Group uint16 `json:"group"`
}
