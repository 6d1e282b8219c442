package simtest

import (
	"os"
	"strconv"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim/faults"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	quickSeeds    = 25
	thoroughSeeds = 1000
	// maxFailures ends a run that would only repeat itself.
	maxFailures = 5
)

// Faults runs the random-fault runner on 25 seeds, on 1,000 in a thorough run,
// or on WEFT_SEED alone. A failure prints the command that replays it.
func Faults(t *testing.T, plugin sdk.Plugin, options faults.Options) {
	t.Helper()
	options.Sim.Plugin, options.Sim.Log = plugin, log(t)
	first, last := seeds(t)
	for seed, failures := first, 0; seed <= last && failures < maxFailures; seed++ {
		if err := faults.Run(options, seed); err != nil {
			failures++
			directory, _ := os.Getwd()
			t.Errorf("seed %d: %v\nreplay: WEFT_SEED=%d WEFT_SIM_LOG=1 go test -C %s -run '^%s$'",
				seed, err, seed, directory, t.Name())
		}
	}
}

func seeds(t *testing.T) (first, last uint64) {
	t.Helper()
	if text := os.Getenv("WEFT_SEED"); text != "" {
		seed, err := strconv.ParseUint(text, 10, 63)
		if err != nil {
			t.Fatalf("WEFT_SEED: %v", err)
		}
		return seed, seed
	}
	if testenv.Thorough() {
		return 1, thoroughSeeds
	}
	return 1, quickSeeds
}
