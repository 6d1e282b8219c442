// Package dsdv is the network layer of YJ/T 42.4-2026: destination-sequenced
// distance-vector routing for emergency ad hoc networks, and an optional data
// plane that makes the mesh one Ethernet.
package dsdv

import (
	"github.com/weftnos/weft/plugins/dsdv/internal/ethernet"
	"github.com/weftnos/weft/plugins/dsdv/internal/model"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the passive protocol, for the simulator: the same routing and
// forwarding decisions as a daemon's, without devices.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "dsdv",
		Version:     "1.0.0",
		Description: "Destination-sequenced distance vector (YJ/T 42.4)",
		Role:        sdk.Routing,
		Port:        6701,
		Modules:     map[string]string{"weft-dsdv": model.Source},
		Actions: []sdk.ActionInfo{
			{Name: ethernet.SendFrame, Description: "Have a simulated host send a frame from source to destination"},
		},
	},
	New:      func() sdk.Protocol { return ethernet.NewSimulated() },
	Validate: validate,
}

func validate(config []byte) error {
	_, err := ethernet.ParseConfig(config)
	return err
}
