// Package wpan is the low-rate mesh of IEEE 802.15.5-2009: a tree of nested
// address blocks, routed with the link state of each device's neighbourhood.
package wpan

import (
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/mesh"
	"github.com/weftnos/weft/plugins/wpan/internal/model"
)

// Plugin describes the protocol to the daemon and the simulator.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "wpan",
		Version:     "1.0.0",
		Description: "Low-rate wireless mesh (IEEE 802.15.5)",
		Port:        6703,
		Modules:     map[string]string{"weft-wpan": model.Source},
		Actions:     mesh.Actions(),
	},
	New: func() sdk.Protocol { return mesh.New() },
	Validate: func(config []byte) error {
		_, err := model.Parse(config)
		return err
	},
}
