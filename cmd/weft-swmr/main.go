// Command weft-swmr is the SWMR plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/sdk/plugin"
	"github.com/weftnos/weft/plugins/swmr"
)

func main() { plugin.Serve(swmr.Plugin) }
