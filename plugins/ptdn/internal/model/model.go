// Package model holds the weft-ptdn YANG module and its bindings.
package model

import _ "embed" // for the module's source

//go:generate ../../../../scripts/ygot.sh model bindings.gen.go weft-ptdn.yang

// Source is the text of the module.
//
//go:embed weft-ptdn.yang
var Source string
