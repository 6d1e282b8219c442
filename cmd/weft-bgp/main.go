// Command weft-bgp is the BGP plugin, which weftd starts.
package main

import (
	"context"
	"runtime/debug"

	"github.com/weftnos/weft/plugins/bgp"
	"github.com/weftnos/weft/plugins/sdk/memory"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

// gcPercent keeps the collector's headroom over a full table to a few hundred megabytes.
const gcPercent = 60

func main() {
	debug.SetGCPercent(gcPercent)
	go memory.Trim(context.Background())
	plugin.Serve(bgp.Plugin)
}
