//go:build linux

package soak

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
)

var (
	duration = flag.Duration("duration", 0, "how long faults go on; 0 is until each kind has struck once")
	seed     = flag.Uint64("seed", 1, "chooses the faults; 0 draws a seed")
)

const (
	faultsPerRound = 3
	longestGap     = 700 * time.Millisecond
	shortHold      = 2 * time.Second
)

func TestMain(m *testing.M) { labtest.Main(m) }

// soak is one run.
type soak struct {
	*testing.T
	*network
	// random must be drawn from alike however fast the network is.
	random *rand.Rand
	began  time.Time
	// deck holds the kinds of fault that have yet to strike in this pass.
	deck []fault
	// taken holds the routers, links and domains that this round has struck.
	taken   map[any]bool
	journal []string
}

func TestSoak(t *testing.T) {
	for *seed == 0 {
		*seed = uint64(rand.Uint32())
	}
	t.Logf("seed %d", *seed)
	s := &soak{T: t, network: startNetwork(t), random: rand.New(rand.NewPCG(*seed, 0)), began: time.Now()}
	defer s.explainFailure()
	s.awaitHealth()

	usage := ledger{}
	var rounds, struck int
	var slowest time.Duration
	for struck < len(faults) || time.Since(s.began) < *duration {
		rounds++
		s.note("round %d", rounds)
		hold := shortHold
		if struck >= len(faults) {
			// Some outlast the probes' timers, and a few the grace time.
			hold *= oneOf[time.Duration](s, 1, 1, 1, 2, 2, 2, 6, 20)
		}
		s.disturb(hold)
		struck += faultsPerRound
		recovery := s.awaitHealth()
		s.note("  healthy after %v", recovery.Round(time.Millisecond))
		slowest = max(slowest, recovery)
		usage.record(s.network)
	}
	t.Logf("%d faults in %d rounds; the slowest recovery took %v\n%v", struck, rounds, slowest.Round(time.Millisecond), usage)
	labtest.Check(t, usage.leaks())
}

// disturb lets a few faults overlap, and then undoes them.
func (s *soak) disturb(longestHold time.Duration) {
	s.taken = map[any]bool{}
	var remedies []remedy
	for range faultsPerRound {
		if len(s.deck) == 0 {
			s.deck = shuffled(s.random, faults)
		}
		remedies = append(remedies, s.deck[0](s))
		s.deck = s.deck[1:]
		s.pause(longestGap)
	}
	s.pause(longestHold)
	s.note("  mend")
	for _, r := range shuffled(s.random, remedies) {
		if r != nil {
			r()
		}
	}
	for _, d := range s.domains {
		s.finishSwap(d)
	}
}

func (s *soak) pause(longest time.Duration) {
	time.Sleep(time.Duration(s.random.Int64N(int64(longest))))
}

func shuffled[T any](random *rand.Rand, items []T) []T {
	var result []T
	for _, i := range random.Perm(len(items)) {
		result = append(result, items[i])
	}
	return result
}

// take picks something that no other fault of this round has.
func take[T comparable](s *soak, candidates []T) T {
	for _, candidate := range shuffled(s.random, candidates) {
		if !s.taken[candidate] {
			s.taken[candidate] = true
			return candidate
		}
	}
	panic("a round has more faults than there are places for them")
}

func oneOf[T any](s *soak, choices ...T) T { return choices[s.random.IntN(len(choices))] }

func (s *soak) note(format string, args ...any) {
	line := time.Now().Format("15:04:05.000 ") + fmt.Sprintf(format, args...)
	s.journal = append(s.journal, line)
	if testing.Verbose() {
		fmt.Println(line)
	}
}

func (s *soak) explainFailure() {
	if s.Failed() {
		s.Logf("the faults, which `make soak SEED=%d` repeats:\n%s", *seed, strings.Join(s.journal, "\n"))
	}
}
