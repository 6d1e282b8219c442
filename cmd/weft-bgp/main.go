// Command weft-bgp is the BGP plugin, which weftd starts.
package main

import (
	"context"

	"github.com/weftnos/weft/internal/memory"
	"github.com/weftnos/weft/plugins/bgp"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

// headroom is the garbage that may gather while a full table comes in.
const headroom = 256 << 20

func main() {
	memory.Pace(headroom)
	go memory.Trim(context.Background())
	plugin.Serve(bgp.Plugin)
}
