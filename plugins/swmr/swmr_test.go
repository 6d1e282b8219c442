package swmr_test

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/swmr"
)

// Package ondemand has the tests that all on-demand protocols share.
func TestScenarios(t *testing.T) { simtest.Scenarios(t, swmr.Plugin, "testdata/*.scenario") }
