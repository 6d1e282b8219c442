package service

// Status is the outcome of a primitive, by its name in table 44 of the standard
// or in IEEE 802.15.4.
type Status string

// Statuses of the mesh sublayer.
const (
	InvalidRequest        Status = "INVALID_REQUEST"
	NotPermitted          Status = "NOT_PERMITTED"
	NoNetworks            Status = "NO_NETWORKS"
	ReadOnly              Status = "READ_ONLY"
	StartupFailure        Status = "STARTUP_FAILURE"
	SyncFailure           Status = "SYNC_FAILURE"
	SyncLoss              Status = "SYNC_LOSS"
	SyncSuccess           Status = "SYNC_SUCCESS"
	TracerouteTimeout     Status = "TRACEROUTE_TIMEOUT"
	TracerouteUnreachable Status = "TRACEROUTE_UNREACHABLE"
	UnknownChildDevice    Status = "UNKNOWN_CHILD_DEVICE"
	GCNotYetJoined        Status = "GC_NOT_YET_JOINED"
)

// Statuses that come from the MAC.
const (
	Success              Status = "SUCCESS"
	FrameTooLong         Status = "FRAME_TOO_LONG"
	InvalidHandle        Status = "INVALID_HANDLE"
	InvalidParameter     Status = "INVALID_PARAMETER"
	NoAck                Status = "NO_ACK"
	NoBeacon             Status = "NO_BEACON"
	NoData               Status = "NO_DATA"
	PANAccessDenied      Status = "PAN_ACCESS_DENIED"
	TransactionExpired   Status = "TRANSACTION_EXPIRED"
	TransactionOverflow  Status = "TRANSACTION_OVERFLOW"
	UnsupportedAttribute Status = "UNSUPPORTED_ATTRIBUTE"
)
