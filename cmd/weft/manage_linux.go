package main

import (
	"github.com/weftnos/weft/internal/core/daemon"
	"github.com/weftnos/weft/internal/northbound/cli"
)

var installed = cli.Installed{Schema: daemon.Schema, Check: daemon.Check}
