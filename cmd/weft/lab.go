package main

import "github.com/weftnos/weft/internal/lab/labcli"

func init() { root.AddCommand(labcli.Command()) }
