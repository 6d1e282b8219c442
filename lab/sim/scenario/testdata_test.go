package scenario_test

import (
	"testing"

	"github.com/weftnos/weft/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/dsdv"
)

func TestScenarios(t *testing.T) { simtest.Scenarios(t, dsdv.Plugin, "testdata/*.scenario") }
