// Package model holds the weft-aodv YANG module and its ygot bindings.
package model

import (
	_ "embed"

	"github.com/weftnos/weft/plugins/internal/ondemand"
)

//go:generate ../../../../scripts/ygot.sh model bindings.gen.go -path=../../../internal/ondemand weft-aodv.yang

// Source is the text of the module.
//
//go:embed weft-aodv.yang
var Source string

// Decode reads RFC 7951 JSON from the root of the data tree. The getters of
// the result supply the defaults.
func Decode(config []byte) (*Aodv, error) {
	root := &Root{}
	err := ondemand.Decode(config, root, Unmarshal)
	return root.GetOrCreateAodv(), err
}
