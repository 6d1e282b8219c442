// Command weft-wpan is the IEEE 802.15.5 mesh plugin. weftd starts it.
package main

import (
	"github.com/weftnos/weft/plugins/sdk/plugin"
	"github.com/weftnos/weft/plugins/wpan"
)

func main() { plugin.Serve(wpan.Plugin) }
