package link

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/weftnos/weft/internal/core/internal/nettest"
)

// view is what a user of the monitor has been told.
type view struct {
	t          *testing.T
	mu         sync.Mutex
	interfaces map[uint32]Interface
}

func watch(t *testing.T, here *nettest.Namespace) *view {
	v := &view{t: t, interfaces: map[uint32]Interface{}}
	monitor := nettest.Open(here, OpenMonitor)
	for _, i := range monitor.Interfaces() {
		v.interfaces[i.Index] = i
	}
	go monitor.Run(func(i Interface) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.interfaces[i.Index] = i
	})
	return v
}

func (v *view) await(index uint32, what string, condition func(Interface) bool) {
	v.t.Helper()
	nettest.Eventually(v.t, what, func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		return condition(v.interfaces[index])
	})
}

func TestMonitorFollowsAnInterface(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		peer := nettest.New(t)
		here.Connect(peer, "ifa", 10)
		v := watch(t, here)
		v.await(10, "it is described", func(i Interface) bool {
			return i.Ready() && i.Name == "ifa" && i.Rate == 10e9 && i.MaxPayload() == 1452 && !i.Wireless
		})
		here.IP("link set ifa mtu 1280 address 02:00:00:00:00:07\naddr add 192.0.2.1/24 dev ifa\naddr add fe80::/64 dev ifa nodad")
		v.await(10, "it has changed, but not its link-local address", func(i Interface) bool {
			return i.MTU == 1280 && i.MAC.String() == "02:00:00:00:00:07" && len(i.Addresses) == 3 && i.LinkLocal == near &&
				slices.Contains(i.Addresses, netip.MustParsePrefix("192.0.2.1/24"))
		})
		here.IP("link add br0 type bridge\nlink set ifa master br0\nlink set ifa nomaster")
		peer.IP("link set ifa down")
		v.await(10, "the carrier is lost", func(i Interface) bool { return i.AdminUp && !i.OperUp && len(i.Addresses) == 3 })
		here.IP("link set ifa down\nlink set ifa name renamed")
		v.await(10, "it is renamed", func(i Interface) bool { return i.Name == "renamed" && !i.AdminUp && !i.LinkLocal.IsValid() })
		here.IP("link del renamed")
		here.Connect(peer, "ifa", 11)
		v.await(10, "it is gone", func(i Interface) bool { return i.Gone })
		v.await(11, "its successor is ready", Interface.Ready)
	})
}

func TestMonitorIgnoresUnprovenAddresses(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		here.Connect(nettest.New(t), "ifa", 10)
		here.Sysctl("ipv6/conf/ifa/accept_dad", "1")
		v := watch(t, here)
		here.IP("addr del fe80::1/64 dev ifa\naddr add fe80::2/64 dev ifa")
		nettest.Eventually(t, "the duplicate is found", func() bool { return strings.Contains(here.Show("addr show ifa"), "dadfailed") })
		here.IP("link set ifa mtu 1400")
		v.await(10, "it awaits an address", func(i Interface) bool { return i.MTU == 1400 && i.OperUp && !i.Ready() })
		here.IP("addr add fe80::3/64 dev ifa")
		v.await(10, "the address is usable", func(i Interface) bool { return i.LinkLocal.String() == "fe80::3" })
		if got := here.Show("addr show ifa tentative"); strings.Contains(got, "fe80::3") {
			t.Errorf("reported while tentative:\n%s", got)
		}
	})
}

func TestMonitorSurvivesAnOverrun(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		peer := nettest.New(t)
		here.Connect(peer, "ifa", 10)
		here.Connect(peer, "ifb", 11)
		v := watch(t, here)
		var burst strings.Builder
		for i := range 1000 {
			fmt.Fprintf(&burst, "addr add 10.0.%d.%d/32 dev ifa\n", i>>8, i&255)
		}
		v.mu.Lock()
		here.IP("%slink del ifb", &burst)
		v.mu.Unlock()
		v.await(10, "every address is known", func(i Interface) bool { return len(i.Addresses) == 1001 })
		v.await(11, "the removal is known", func(i Interface) bool { return i.Gone })
	})
}
