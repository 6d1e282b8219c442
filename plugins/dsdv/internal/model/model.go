// Package model holds the weft-dsdv YANG module and its ygot bindings.
package model

import (
	_ "embed"
	"fmt"
)

//go:generate ../../../../scripts/ygot.sh model bindings.gen.go weft-dsdv.yang

// Source is the text of the module.
//
//go:embed weft-dsdv.yang
var Source string

// Decode reads RFC 7951 JSON from the root of the data tree. The getters of
// the result supply the defaults.
func Decode(config []byte) (*Dsdv, error) {
	root := &Root{}
	if len(config) > 0 {
		if err := Unmarshal(config, root); err != nil {
			return nil, fmt.Errorf("/dsdv: %w", err)
		}
	}
	if err := root.Validate(); err != nil {
		return nil, fmt.Errorf("/dsdv: %w", err)
	}
	return root.GetOrCreateDsdv(), nil
}
