// Package dsdv is the network layer of YJ/T 42.4-2026: destination-sequenced
// distance-vector routing for emergency ad hoc networks.
package dsdv

import (
	"github.com/weftnos/weft/plugins/dsdv/internal/model"
	"github.com/weftnos/weft/plugins/dsdv/internal/routing"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the passive protocol, as the simulator and the daemon both run it.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "dsdv",
		Version:     "1.0.0",
		Description: "Destination-sequenced distance vector (YJ/T 42.4)",
		Role:        sdk.Routing,
		Port:        6701,
		Modules:     map[string]string{"weft-dsdv": model.Source},
	},
	New:      func() sdk.Protocol { return routing.New() },
	Validate: validate,
}

func validate(config []byte) error {
	_, err := routing.ParseConfig(config)
	return err
}
