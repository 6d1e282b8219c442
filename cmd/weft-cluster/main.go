// Command weft-cluster is the cluster routing plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/cluster"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

func main() { plugin.Serve(cluster.Plugin) }
