// Package schematest has small YANG modules that use every feature of the
// management plane, for its tests.
package schematest

import (
	_ "embed" // for the modules
	"testing"

	"github.com/weftnos/weft/internal/core/schema"
)

var (
	//go:embed test-device.yang
	device string
	//go:embed test-plugin.yang
	plugin string
)

// Device returns the module that stands for the core's.
func Device() map[string]string { return map[string]string{"test-device": device} }

// Plugin returns a module that adds to [Device], as a plugin's does.
func Plugin() map[string]string { return map[string]string{"test-plugin": plugin} }

// Load compiles [Device] and further modules.
func Load(tb testing.TB, more ...map[string]string) *schema.Schema {
	tb.Helper()
	model, err := schema.Load(append([]map[string]string{Device()}, more...)...)
	if err != nil {
		tb.Fatal(err)
	}
	return model
}

// Elems parses a path string.
func Elems(tb testing.TB, path string) []schema.Elem {
	tb.Helper()
	elems, err := schema.ParsePath(path)
	if err != nil {
		tb.Fatal(err)
	}
	return elems
}
