package link

import (
	"net/netip"
	"testing"
)

func FuzzLinkAndAddress(f *testing.F) {
	f.Add([]byte("\x00\x00\x01\x00\x02\x00\x00\x00\x41\x00\x01\x00\x00\x00\x00\x00\x08\x00\x03\x00eth\x00\x08\x00\x04\x00\xdc\x05\x00\x00"))
	f.Add([]byte("\x02\x18\x00\x00\x02\x00\x00\x00\x08\x00\x02\x00\xc0\x00\x02\x01"))
	f.Fuzz(func(t *testing.T, body []byte) {
		i := parseLink(body)
		if _, address, usable := parseAddress(body); usable {
			i = i.withAddresses([]netip.Prefix{address})
		}
		if i.OperUp && !i.AdminUp || i.Ready() && !i.LinkLocal.IsLinkLocalUnicast() {
			t.Errorf("read as %+v", i)
		}
	})
}
