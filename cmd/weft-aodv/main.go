// Command weft-aodv is the AODV plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/aodv"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

func main() { plugin.Serve(aodv.Plugin) }
