package fib

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
)

func (r *rig) watchForeign() *atomic.Pointer[[]forwarding.Foreign] {
	var latest atomic.Pointer[[]forwarding.Foreign]
	latest.Store(new([]forwarding.Foreign))
	nettest.Check(r, r.WatchForeign(func(routes []forwarding.Foreign) { latest.Store(&routes) }))
	return &latest
}

func TestOtherOwnersRoutesAreFollowedEvenWhenTheyGoSilently(t *testing.T) {
	withRig(t, func(r *rig) {
		r.here.IP(`addr add 192.0.2.1/24 dev ifa
			route add 203.0.113.0/24 via 192.0.2.2
			route add default via 192.0.2.2`)
		latest := r.watchForeign()
		r.reach(chain(g1, linkC))
		for _, step := range []struct{ change, want string }{
			{"", "203.0.113.0/24 192.0.2.2%10"},
			{"addr del 192.0.2.1/24 dev ifa", ""},
			{"route add 100.64.0.0/10 proto ospf nexthop via inet6 fe80::2 dev ifa nexthop via inet6 fe80::2 dev ifb", "100.64.0.0/10 fe80::2%10 fe80::2%11"},
			{"route replace 100.64.0.0/10 via inet6 fe80::2 dev ifb", "100.64.0.0/10 fe80::2%11"},
			{"link set ifb down", ""},
			{"nexthop add id 1 via fe80::2 dev ifa\nnexthop add id 2 group 1\nroute add 2001:db8:1::/48 nhid 2", "2001:db8:1::/48 fe80::2%10"},
			{"nexthop del id 1", ""},
			{"route add blackhole 100.64.0.0/10", "100.64.0.0/10"},
		} {
			r.here.IP("%s", step.change)
			nettest.Eventually(t, fmt.Sprintf("%q gives %q", step.change, step.want), func() bool {
				var words []string
				for _, route := range *latest.Load() {
					words = append(words, route.Prefix.String())
					for _, hop := range route.Hops {
						words = append(words, fmt.Sprintf("%v%%%d", hop.Addr, hop.Interface))
					}
				}
				return strings.Join(words, " ") == step.want
			})
		}
	})
}

func TestOtherOwnersRoutesAreLimitedAndCounted(t *testing.T) {
	withRig(t, func(r *rig) {
		latest := r.watchForeign()
		var burst strings.Builder
		for _, route := range hosts(g1, MaxForeign+10) {
			fmt.Fprintf(&burst, "route add blackhole %s\n", route.Prefix)
		}
		r.here.IP("%s", &burst)
		nettest.Eventually(t, "the excess is counted", func() bool { return len(*latest.Load()) == MaxForeign && r.Stats().UnreadForeign == 10 })
	})
}
