package main

import (
	"maps"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/northbound/cli"
	"github.com/weftnos/weft/yang"
)

// manage chooses the daemons on which a command acts.
var manage = &cli.App{LabInventory: control.InventoryFile, BuiltIn: builtInModules, Installed: installed}

func init() { manage.Install(root) }

func builtInModules() map[string]string {
	modules := yang.Modules()
	for _, protocol := range catalog.All() {
		maps.Copy(modules, protocol.Modules)
	}
	return modules
}
