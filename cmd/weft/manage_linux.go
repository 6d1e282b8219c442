package main

import (
	"github.com/weftnos/weft/core/daemon"
	"github.com/weftnos/weft/northbound/cli"
)

var installed = cli.Installed{Schema: daemon.Schema, Check: daemon.Check}
