package fib

import (
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/internal/nl"
)

// An older kernel answers a request for buckets as this one does a request of no known kind.
func TestAKernelWithoutResilientGroupsIsRefused(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		const unknownDump = 1002
		conn := nettest.Open(here, nl.Dial)
		nettest.Check(t, requireResilience(conn, dumpBuckets))
		if err := requireResilience(conn, unknownDump); err == nil || !strings.Contains(err.Error(), "Linux 5.13") {
			t.Errorf("got %v", err)
		}
	})
}

func FuzzParseNexthop(f *testing.F) {
	const header = "\x0a\x00\x57\x00\x00\x00\x00\x00"
	f.Add([]byte(header + "\x08\x00\x01\x00\x07\x00\x00\x00\x0c\x00\x02\x00\x01\x00\x00\x00\x00\x00\x00\x00"))
	f.Add([]byte(header + "\x18\x00\x08\x00\x14\x00\x03\x00\x10\x00\x02\x00weft-dscp-9\x00"))
	f.Fuzz(func(t *testing.T, body []byte) {
		if n := parseNexthop(body); len(n.members) > len(body)/4 || n.hop.Remark && n.hop.Plane > maxPlane {
			t.Errorf("read as %+v", n)
		}
	})
}
