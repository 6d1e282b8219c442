package dsdv

import (
	"github.com/weftnos/weft/plugins/dsdv/internal/device"
	"github.com/weftnos/weft/plugins/sdk"
)

// WithDevices is the plugin as a daemon runs it. Its frames pass through a TAP
// interface and packet sockets.
func WithDevices() sdk.Plugin {
	plugin := Plugin
	plugin.Actions = nil
	plugin.New = func() sdk.Protocol { return device.New() }
	return plugin
}
