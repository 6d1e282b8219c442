package link

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/plugins/sdk"
)

var own = []netip.Addr{netip.MustParseAddr("10.255.0.1"), netip.MustParseAddr("fd77::1")}

func TestLoopbackAddresses(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		here.IP("link set lo down\naddr add 10.255.0.1/32 dev lo")
		for range 2 {
			nettest.Check(t, AddLoopback(own...))
		}
		if got := here.Show("addr show lo up"); strings.Count(got, "scope global") != 2 || strings.Contains(got, "tentative") {
			t.Errorf("after adding:\n%s", got)
		}
		for range 2 {
			nettest.Check(t, RemoveLoopback(own...))
		}
		if got := here.Show("addr show lo"); strings.Contains(got, "scope global") {
			t.Errorf("after removing:\n%s", got)
		}
	})
}

func TestSysctlsAreSetAndRestored(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		here.IP("link add mesh.1 index 10 type veth peer name office")
		for name, value := range map[string]string{"all": "1", "mesh.1": "1", "office": "0"} {
			here.Sysctl("ipv4/conf/"+name+"/rp_filter", value)
		}
		here.Sysctl("ipv4/ip_forward", "0")
		expect := func(want map[string]string) {
			t.Helper()
			for path, value := range want {
				if got, err := readSysctl("net/ipv4/" + path); got != value {
					t.Errorf("%s is %q (%v), want %s", path, got, err, value)
				}
			}
		}
		var s Sysctls
		nettest.Check(t, s.Router())
		nettest.Check(t, s.Link(Interface{Index: 10, Name: "mesh.1"}))
		expect(map[string]string{
			"ip_forward": "1", "conf/all/rp_filter": "0", "conf/mesh.1/rp_filter": "0",
			"conf/office/rp_filter": "1", "conf/mesh.1/send_redirects": "0",
		})
		if !slices.ContainsFunc(s.Changed(), func(c Setting) bool { return c.Name == "net.ipv4.conf.mesh/1.rp_filter" && c.Was == "1" }) {
			t.Errorf("changed: %v", s.Changed())
		}

		here.IP("link set mesh.1 name radio")
		nettest.Check(t, s.Release(10))
		expect(map[string]string{"ip_forward": "1", "conf/radio/rp_filter": "1"})
		nettest.Check(t, s.Restore())
		expect(map[string]string{"ip_forward": "0", "conf/all/rp_filter": "1", "conf/office/rp_filter": "0"})

		if err := s.Link(Interface{Index: 99, Name: "absent"}); err == nil || !strings.Contains(err.Error(), "net.ipv4.conf.absent.rp_filter") {
			t.Errorf("an absent interface: %v", err)
		}
	})
}

func TestDevices(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		tap, err := OpenDevice(sdk.Device{Kind: sdk.TAP, Name: "mesh0", MTU: 1400})
		nettest.Check(t, err)
		if got := here.Show("link show mesh0 up"); !strings.Contains(got, "mtu 1400") {
			t.Errorf("the TAP: %s", got)
		}
		for _, bad := range []sdk.Device{
			{Kind: sdk.TAP, Name: "mesh0"},
			{Kind: sdk.TAP, Name: "lo"},
			{Kind: sdk.TAP, Name: "a-name-that-is-too-long"},
			{Kind: sdk.TAP, Name: "mesh1", MTU: 5},
			{Kind: sdk.PacketSocket, Interface: 99, EtherType: 0x88b5},
			{Kind: sdk.PacketSocket, Interface: 1, EtherType: 3},
			{Kind: 9},
		} {
			if _, err := OpenDevice(bad); err == nil {
				t.Errorf("%+v was opened", bad)
			}
		}
		tap.Close()
		if got := here.Show("link"); strings.Contains(got, "mesh") {
			t.Errorf("left behind:\n%s", got)
		}
	})
}
