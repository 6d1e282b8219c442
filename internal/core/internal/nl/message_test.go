package nl

import (
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"
)

func FuzzMessages(f *testing.F) {
	route := NewRequest(unix.RTM_NEWROUTE, 0, []byte{0: unix.AF_INET, 1: 24, unix.SizeofRtMsg - 1: 0})
	route.Addr(unix.RTA_DST, netip.MustParseAddr("192.0.2.0"))
	route.Uint32(unix.RTA_OIF, 2)
	route.Bytes(unix.RTA_MULTIPATH, append(native.AppendUint16(nil, unix.SizeofRtNexthop), 0, 0, 3, 0, 0, 3))
	f.Add(route.seal(0, 1))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for m := range messages(datagram) {
			_ = m.refusal()
			if route, ok := ParseRoute(m.Body); ok && !route.Prefix.IsValid() {
				t.Errorf("accepted %+v", route)
			}
			for index := range RouteHops(m.Body) {
				if index == 0 {
					t.Error("a hop has no interface")
				}
			}
		}
	})
}
