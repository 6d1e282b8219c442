// Package aodv is ad hoc on-demand distance vector routing (RFC 3561), with its
// multipath form, AOMDV, as an option.
package aodv

import (
	"github.com/weftnos/weft/plugins/aodv/internal/model"
	"github.com/weftnos/weft/plugins/aodv/internal/routing"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the protocol.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "aodv",
		Version:     "1.0.0",
		Description: "Ad hoc on-demand distance vector (RFC 3561), and AOMDV",
		Role:        sdk.Routing,
		Port:        654,
		OnDemand:    true,
		Modules:     ondemand.Modules("weft-aodv", model.Source),
	},
	New:      func() sdk.Protocol { return routing.New() },
	Validate: ondemand.Validator(model.Decode),
}
