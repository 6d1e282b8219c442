package memory

import "testing"

func TestHeadroomIsFixedBetweenItsBounds(t *testing.T) {
	for live, want := range map[uint64]int{0: mostPercent, 50: 200, 125: 80, 1000: leastPercent} {
		if got := percentFor(100, live); got != want {
			t.Errorf("%d%% over %d bytes, not %d%%", got, live, want)
		}
	}
}
