// Package bgp joins a Weft domain to others at its border nodes, by BGP and the
// inter-domain routing of ITU-T Y.2615.
//
// A speaker runs the sessions, applies policy and advertises. The bridge gives
// it the domain's prefixes, ranks the paths that it accepts, installs them in
// the core, and tells the domain a bounded summary of them.
package bgp

import (
	"github.com/weftnos/weft/plugins/bgp/internal/bridge"
	"github.com/weftnos/weft/plugins/bgp/internal/gobgp"
	"github.com/weftnos/weft/plugins/bgp/internal/model"
	"github.com/weftnos/weft/plugins/sdk"
)

// Plugin is the BGP bridge. It runs beside whichever protocol routes the domain.
var Plugin = sdk.Plugin{
	Info: sdk.Info{
		Name:         "bgp",
		Version:      "1.0",
		Description:  "BGP between domains (RFC 4271, ITU-T Y.2615)",
		Role:         sdk.Service,
		Modules:      model.Modules(),
		Subtrees:     []string{"/network-instances/network-instance/protocols/protocol/bgp", "/routing-policy"},
		Actions:      bridge.Actions,
		Capabilities: []string{"CAP_NET_BIND_SERVICE"},
	},
	New: func() sdk.Protocol { return bridge.New(gobgp.New) },
	Validate: func(config []byte) error {
		_, err := model.Parse(config)
		return err
	},
}
