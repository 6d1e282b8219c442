// Package cluster is cluster routing for highly dynamic ad hoc networks:
// proactive inside a cluster, and on demand through heads and gateways between
// clusters.
package cluster

import (
	"github.com/weftnos/weft/plugins/cluster/internal/model"
	"github.com/weftnos/weft/plugins/cluster/internal/routing"
	"github.com/weftnos/weft/plugins/internal/ondemand"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the protocol.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:        "cluster",
		Version:     "1.0.0",
		Description: "Cluster routing for highly dynamic ad hoc networks",
		Role:        sdk.Routing,
		Port:        6704,
		OnDemand:    true,
		Modules:     ondemand.Modules("weft-cluster", model.Source),
		Actions:     routing.Actions(),
	},
	New:      func() sdk.Protocol { return routing.New() },
	Validate: ondemand.Validator(model.Decode),
}

// Together reports whether two instances of the protocol are in one cluster. A
// simulation can ask this far more often than it can read their whole state.
func Together(a, b sdk.Protocol) bool {
	one, _ := a.(*routing.Machine)
	other, _ := b.(*routing.Machine)
	return one != nil && other != nil && one.SharesHead(other)
}
