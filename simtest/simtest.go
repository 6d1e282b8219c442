// Package simtest tests a plugin of your own in Weft's simulator.
package simtest

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/sdk"
)

// Scenarios runs each scenario file that matches a pattern as a subtest.
func Scenarios(t *testing.T, plugin sdk.Plugin, pattern string) {
	t.Helper()
	simtest.Scenarios(t, plugin, pattern)
}

// Faults runs seeded random faults, after which every pair must be reached.
// It takes a sample of seeds, or 1,000 if WEFT_THOROUGH is set.
func Faults(t *testing.T, plugin sdk.Plugin) {
	t.Helper()
	simtest.Faults(t, plugin, faults.Options{})
}
