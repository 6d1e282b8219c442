// Package catalog lists the routing protocols that are built into the simulator.
package catalog

import (
	"fmt"
	"strings"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/plugins/aodv"
	"github.com/weftnos/weft/plugins/cluster"
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/ptdn"
	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/swmr"
	"github.com/weftnos/weft/plugins/wpan"
)

// Protocol is a plugin, and what it needs to run on any topology.
type Protocol struct {
	sdk.Plugin
	// Defaults is [sim.Options.Defaults].
	Defaults func(lowest sdk.NodeID) sim.Config
}

// All returns every protocol.
func All() []Protocol {
	return []Protocol{
		{Plugin: dsdv.Plugin},
		{Plugin: ptdn.Plugin},
		{Plugin: wpan.Plugin, Defaults: func(lowest sdk.NodeID) sim.Config {
			return sim.Set("/wpan/config/coordinator", lowest)
		}},
		{Plugin: cluster.Plugin},
		{Plugin: swmr.Plugin},
		{Plugin: aodv.Plugin},
	}
}

// Names returns the name of every protocol.
func Names() []string {
	var names []string
	for _, protocol := range All() {
		names = append(names, protocol.Name)
	}
	return names
}

// Find returns a protocol by name.
func Find(name string) (Protocol, error) {
	for _, protocol := range All() {
		if strings.EqualFold(protocol.Name, name) {
			return protocol, nil
		}
	}
	return Protocol{}, fmt.Errorf("there is no protocol %q: choose from %s", name, strings.Join(Names(), ", "))
}

// Options returns base, changed to run the protocol. Configuration for any
// other protocol of the catalog is then accepted too.
func (p Protocol) Options(base sim.Options) sim.Options {
	base.Plugin, base.Defaults, base.Others = p.Plugin, p.Defaults, nil
	for _, other := range All() {
		base.Others = append(base.Others, other.Info)
	}
	return base
}
