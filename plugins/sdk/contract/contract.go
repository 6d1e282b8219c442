// Package contract is the protobuf and gRPC form of the plugin interface.
//
// Fields and kinds may be added within a version, as both ends skip what they
// do not know. Any other change needs a new [Version].
package contract

//go:generate go run ../../../internal/protogen

const (
	// Version is the contract's version, exchanged in go-plugin's handshake.
	Version = 1
	// CookieKey names the variable that tells a binary it was started by a host.
	CookieKey = "WEFT_PLUGIN"
	// CookieValue is the value of that variable.
	CookieValue = "weft.plugin"
	// Name is the service's name in go-plugin's plugin set.
	Name = "protocol"
	// DevicesKey names the variable that holds the number of the socket on
	// which the descriptors of DeviceOpened events arrive.
	DevicesKey = "WEFT_DEVICES_FD"
	// MaxMessage bounds one message, in either direction.
	MaxMessage = 256 << 20
	// Window is the flow-control window: what may be in flight before the
	// sender blocks.
	Window = 256 << 10
	// Buffer is the size of a connection's read and write buffers.
	Buffer = 8 << 10
)
