package faults_test

import (
	"testing"

	"github.com/weftnos/weft/lab/sim"
	"github.com/weftnos/weft/lab/sim/faults"
	"github.com/weftnos/weft/lab/sim/simtest"
	"github.com/weftnos/weft/plugins/dsdv"
)

func TestFaults(t *testing.T) {
	simtest.Faults(t, dsdv.Plugin, faults.Options{Invariants: []faults.Check{sim.LoopFree}})
}
