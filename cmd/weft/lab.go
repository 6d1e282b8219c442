package main

import "github.com/weftnos/weft/lab/labcli"

func init() { root.AddCommand(labcli.Command()) }
