//go:build !linux

package main

import (
	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/settings"
	"github.com/weftnos/weft/internal/northbound/cli"
)

// installed knows only the built-in modules, as plugins run on Linux alone.
var installed = cli.Installed{
	Schema: func([]string) (*schema.Schema, error) { return schema.Load(builtInModules()) },
	Check: func(file *config.File, _ []string) (*config.Config, error) {
		model, err := schema.Load(builtInModules())
		if err != nil {
			return nil, err
		}
		return file.Check(model, settings.Hook())
	},
}
