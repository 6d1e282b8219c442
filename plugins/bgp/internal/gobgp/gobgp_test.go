package gobgp

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/bgp/internal/speaker"
)

func numbered(n int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(20 + n>>16), byte(n >> 8), byte(n)}), 24)
}

func TestAStalledCoreGetsTheLatestOfEachPrefix(t *testing.T) {
	const prefixes = 1000
	var b inbox
	random, want, got := rand.New(rand.NewPCG(1, 1)), map[netip.Prefix]uint32{}, map[netip.Prefix]uint32{}
	take := func(limit int) {
		updates, _ := b.take(limit)
		for _, update := range updates {
			got[update.Prefix] = update.Path.MED
		}
	}
	for i := range uint32(300_000) {
		update := speaker.Update{Prefix: numbered(random.IntN(prefixes)), Path: speaker.Path{MED: i}}
		want[update.Prefix] = i
		if b.put(update); len(b.updates) > mergeBeyond+prefixes {
			t.Fatalf("%d updates wait", len(b.updates))
		}
		if i%5000 == 0 {
			take(700)
		}
	}
	take(math.MaxInt)
	for prefix, med := range want {
		if got[prefix] != med {
			t.Fatalf("%v ends as update %d, not %d", prefix, got[prefix], med)
		}
	}
}

// unlistening is a speaker without a socket: to GoBGP, the port is -1.
func unlistening(t *testing.T, id netip.Addr) speaker.Speaker {
	s := New(func() {})
	t.Cleanup(s.Close)
	s.Configure(speaker.Settings{Global: speaker.Global{AS: 65001, ListenPort: math.MaxUint32, RouterID: id}})
	return s
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("waiting for", what)
		}
	}
}

// Scanning the table for a withdrawal makes a list of it, so work that is not
// linear shows in the bytes allocated, whatever the machine's load.
func TestWithdrawalsTakeLinearWork(t *testing.T) {
	count := 4000
	if testenv.Thorough() {
		count = 100_000
	}
	s := unlistening(t, netip.MustParseAddr("192.0.2.1"))
	change := func(on bool) (bytes uint64) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for n := range count {
			s.Originate(numbered(n), on)
		}
		// The goroutine takes changes in batches, so a second marker follows all of these.
		for _, marker := range []netip.Prefix{netip.MustParsePrefix("2001:db8:1::/48"), netip.MustParsePrefix("2001:db8:2::/48")} {
			s.Originate(marker, on)
			await(t, "a marker", func() bool {
				_, total, err := s.Routes(marker, 1)
				return err == nil && (total == 1) == on
			})
		}
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if adding, withdrawing := change(true), change(false); withdrawing > 2*adding {
		t.Errorf("adding took %d bytes, and withdrawing %d", adding, withdrawing)
	}
	if _, total, err := s.Routes(netip.Prefix{}, 1); total > 0 || err != nil {
		t.Errorf("%d prefixes are left: %v", total, err)
	}
}

func TestBadSettingsAreAnErrorAndNotFatal(t *testing.T) {
	s := unlistening(t, netip.Addr{})
	await(t, "an error", func() bool { return strings.Contains(s.Status().Error, "cannot start BGP") })
}

func TestExportExpressionsSkipTheLocalAS(t *testing.T) {
	c := compiler{as: 7}
	for _, test := range []struct {
		expression, path string
		want             bool
	}{
		{"^$", "7", true}, {"^$", "7 8", false}, {"^8$", "7 8", true}, {"^8$", "7 9 8", false},
		{"^9$|^8 ", "7 8 1", true}, {"^[^8]$", "7 9", true},
	} {
		if got := regexp.MustCompile(c.pastLocalAS([]string{test.expression})[0]).MatchString(test.path); got != test.want {
			t.Errorf("%+v", test)
		}
	}
}
