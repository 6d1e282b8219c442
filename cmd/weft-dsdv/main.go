//go:build linux

// Command weft-dsdv is the DSDV plugin, which weftd starts.
package main

import (
	"github.com/weftnos/weft/plugins/dsdv"
	"github.com/weftnos/weft/plugins/sdk/plugin"
)

func main() { plugin.Serve(dsdv.WithDevices()) }
