// Command weft-bgp is the BGP plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/bgp"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

func main() { plugin.Serve(bgp.Plugin) }
