package service

import "encoding/json"

// Scan holds the parameters of an active scan.
type Scan struct {
	// Channels has a bit for each of the 27 channels. Zero means all.
	Channels uint32 `json:"scan-channels,omitempty"`
	// Duration is from 0 to 14, and 3 if absent.
	Duration *uint8 `json:"scan-duration,omitempty"`
	Page     uint8  `json:"channel-page,omitempty"`
}

// Superframe holds two orders that the standard allows only to be 15.
type Superframe struct {
	BeaconOrder     *uint8 `json:"beacon-order,omitempty"`
	SuperframeOrder *uint8 `json:"superframe-order,omitempty"`
}

// The criteria by which [Discover] picks a device of each network.
const (
	ByTreeLevel   = "TREE_LEVEL"
	ByLinkQuality = "LINK_QUALITY"
)

// Discover is MHME-DISCOVER.request.
type Discover struct {
	Scan
	Criteria string `json:"report-criteria,omitempty"`
}

// DiscoverConfirm is MHME-DISCOVER.confirm.
type DiscoverConfirm struct {
	Confirm
	Count    int          `json:"network-count"`
	Networks []Descriptor `json:"networks,omitempty"`
}

// Descriptor is a mesh descriptor (table 9).
type Descriptor struct {
	PAN              uint16 `json:"pan-id"`
	Node             uint32 `json:"node"`
	Address          uint16 `json:"address"`
	Channel          uint8  `json:"channel"`
	Page             uint8  `json:"channel-page"`
	Version          uint8  `json:"mesh-version"`
	LinkQuality      uint8  `json:"link-quality"`
	TreeLevel        uint8  `json:"tree-level"`
	AcceptMeshDevice bool   `json:"accept-mesh-device"`
	AcceptEndDevice  bool   `json:"accept-end-device"`
	SES              bool   `json:"ses"`
	ASES             bool   `json:"ases"`
}

// StartNetwork is MHME-START-NETWORK.request.
type StartNetwork struct {
	Scan
	Superframe
}

// Join is MHME-JOIN.request.
type Join struct {
	Scan
	// Parent is the short address of the parent for a direct join.
	Parent    *uint16 `json:"parent,omitempty"`
	PAN       *uint16 `json:"pan-id,omitempty"`
	Rejoin    bool    `json:"rejoin,omitempty"`
	EndDevice bool    `json:"end-device,omitempty"`
	Battery   bool    `json:"battery,omitempty"`
}

// JoinConfirm is MHME-JOIN.confirm or MHME-START-NETWORK.confirm.
type JoinConfirm struct {
	Confirm
	Address uint16 `json:"address"`
	PAN     uint16 `json:"pan-id"`
	Channel uint8  `json:"channel"`
	Page    uint8  `json:"channel-page"`
}

// Leave is MHME-LEAVE.request.
type Leave struct {
	// Child is the node to remove. Without it the device removes itself.
	Child          *uint32 `json:"child,omitempty"`
	RemoveChildren bool    `json:"remove-children,omitempty"`
}

// LeaveConfirm is MHME-LEAVE.confirm.
type LeaveConfirm struct {
	Confirm
	Child *uint32 `json:"child,omitempty"`
}

// Attribute is MHME-GET.request or, with a value, MHME-SET.request.
type Attribute struct {
	// Name is the attribute's leaf in the YANG module, its name in table 42,
	// or its identifier there, such as "0xa3".
	Name  string          `json:"attribute"`
	Value json.RawMessage `json:"value,omitempty"`
}

// AttributeConfirm is MHME-GET.confirm or MHME-SET.confirm.
type AttributeConfirm struct {
	Confirm
	Name  string `json:"attribute"`
	Value any    `json:"value,omitempty"`
}

// StartSync is MHME-START-SYNC.request. Absent values come from the MeshIB.
type StartSync struct {
	ActiveOrder *uint8 `json:"active-order,omitempty"`
	WakeupOrder *uint8 `json:"wakeup-order,omitempty"`
	Region      *uint8 `json:"sync-region,omitempty"`
	Interval    *uint8 `json:"sync-interval,omitempty"`
}
