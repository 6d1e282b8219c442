package power

import (
	"math/rand/v2"
	"testing"

	"github.com/weftnos/weft/plugins/sdk"
	"github.com/weftnos/weft/plugins/wpan/internal/alarm"
	"github.com/weftnos/weft/plugins/wpan/internal/mac"
	"github.com/weftnos/weft/plugins/wpan/internal/wire"
)

func TestSleepersThatHaveGoneMakeRoom(t *testing.T) {
	clock := &alarm.Clock{Random: rand.New(rand.NewPCG(1, 1))}
	gate := NewGate(nil, mac.New(1, clock, func(sdk.Effect) {}), clock, nil)
	for id := range wire.Extended(mac.MaxPeers + 3) {
		gate.onWakeup(2+id, 0, &wire.Wakeup{})
	}
	if len(gate.ases.sleepers) != 3 || gate.SleeperOverflows != 1 {
		t.Errorf("%d sleepers after %d overflows", len(gate.ases.sleepers), gate.SleeperOverflows)
	}
}
