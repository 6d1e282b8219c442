package swap_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/core/router"
	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/testenv"
)

// Each plugin is away for a moment, within a second of all the others.
func TestUpgradeOfTheWholeNetwork(t *testing.T) {
	seeds := uint64(2)
	if testenv.Thorough() {
		seeds = 20
	}
	for _, protocol := range catalog.Names() {
		for seed := range seeds {
			t.Run(fmt.Sprint(protocol, "-", seed), func(t *testing.T) {
				t.Parallel()
				r, random := newRig(t, zoo(t, "Abilene"), protocol).watch(), rand.New(rand.NewPCG(seed, 0))
				within := func(most time.Duration) time.Duration { return time.Duration(random.Int64N(int64(most))) }
				for _, node := range r.Nodes {
					r.After(within(time.Second), func() {
						node.Change(func(now time.Duration, core *router.Router) { core.Suspend(now, protocol) })
						r.After(within(400*time.Millisecond), node.Reload)
					})
				}
				r.run(10 * time.Second)
				r.expect(protocol)
			})
		}
	}
}
