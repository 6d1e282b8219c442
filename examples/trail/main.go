// Command weft-trail is a small path-vector routing protocol, to start a Weft
// plugin from.
package main

import (
	_ "embed"
	"encoding/json"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

//go:embed weft-trail.yang
var module string

// Plugin is all that the core and the test kit need to know.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "trail",
		Version:     "1.0.0",
		Description: "Example path-vector routing",
		Port:        6790,
		Modules:     map[string]string{"weft-trail": module},
	},
	New: func() sdk.Protocol { return newRouter() },
}

func main() { plugin.Serve(Plugin) }

// parseInterval reads /trail/config/interval. The core has checked it against
// the module, and leaves it out when it is at its default.
func parseInterval(config []byte) time.Duration {
	var root struct {
		Trail struct {
			Config struct {
				Interval uint32 `json:"interval"`
			} `json:"config"`
		} `json:"weft-trail:trail"`
	}
	if json.Unmarshal(config, &root) != nil || root.Trail.Config.Interval == 0 {
		return time.Second
	}
	return time.Duration(root.Trail.Config.Interval) * time.Millisecond
}
