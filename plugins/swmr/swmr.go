// Package swmr is stable wrapped multipath routing: an on-demand protocol that
// finds two node-disjoint paths, and wraps them in backups from the nodes that
// overhear the replies.
package swmr

import (
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr/internal/model"
	"github.com/weftnos/weft/plugins/swmr/internal/routing"
)

// Plugin is the protocol.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "swmr",
		Version:     "1.0.0",
		Description: "Stable wrapped multipath routing, on demand",
		Role:        sdk.Routing,
		Port:        6705,
		OnDemand:    true,
		Modules:     ondemand.Modules("weft-swmr", model.Source),
	},
	New:      func() sdk.Protocol { return routing.New() },
	Validate: ondemand.Validator(model.Decode),
}
