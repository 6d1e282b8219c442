package simtest_test

import (
	"testing"

	"github.com/weftnos/weft/plugins/ptdn"
	"github.com/weftnos/weft/simtest"
)

func TestAPluginRunsScenariosAndFaults(t *testing.T) {
	simtest.Scenarios(t, ptdn.Plugin, "../plugins/ptdn/testdata/rebooted-*.scenario")
	t.Setenv("WEFT_SEED", "1")
	simtest.Faults(t, ptdn.Plugin)
}
