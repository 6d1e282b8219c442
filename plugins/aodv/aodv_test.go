package aodv_test

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/aodv"
)

// Package ondemand has the tests that all on-demand protocols share.
func TestScenarios(t *testing.T) { simtest.Scenarios(t, aodv.Plugin, "testdata/*.scenario") }
