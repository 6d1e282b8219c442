// Command weft-ptdn is the PTDN routing plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/ptdn"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

func main() { plugin.Serve(ptdn.Plugin) }
