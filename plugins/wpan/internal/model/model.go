// Package model holds the weft-wpan YANG module, its ygot bindings, and access
// to the MeshIB by attribute.
package model

import (
	_ "embed"
	"errors"
	"fmt"
)

//go:generate ../../../../scripts/ygot.sh model bindings.gen.go weft-wpan.yang

// Source is the text of the module.
//
//go:embed weft-wpan.yang
var Source string

// MIB holds the attributes that can be configured.
type MIB = Wpan_Mib

// Parse reads and checks a configuration. Its getters supply the defaults.
func Parse(document []byte) (*Wpan, error) {
	var root Root
	var err error
	if len(document) > 0 {
		err = Unmarshal(document, &root)
	}
	config := root.GetOrCreateWpan()
	if err == nil {
		err = errors.Join(config.Validate(), config.GetOrCreateMib().check())
	}
	if err != nil {
		return nil, fmt.Errorf("/wpan: %w", err)
	}
	return config, nil
}

// check covers the rules that span several attributes.
func (m *MIB) check() error {
	ses := m.GetSesOn() || m.GetSesExpected()
	switch {
	case m.GetAsesOn() && ses:
		return errors.New("ases-on excludes ses-on and ses-expected")
	case (m.GetAsesOn() || m.GetSesOn()) && m.GetActiveOrder() > m.GetWakeupOrder():
		return fmt.Errorf("active-order %d exceeds wakeup-order %d", m.GetActiveOrder(), m.GetWakeupOrder())
	}
	return nil
}
