//go:build linux

package e2e

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
)

const (
	bgpRoot  = "/network-instances/network-instance[name=default]/protocols/protocol[identifier=BGP][name=BGP]/bgp"
	probeGap = 4 * time.Millisecond
)

func bgpNeighbor(address string) string {
	return bgpRoot + "/neighbors/neighbor[neighbor-address=" + address + "]"
}

func awaitSession(node *labtest.Node, address, state string) {
	node.AwaitLeaf(bgpNeighbor(address)+"/state/session-state", state)
}

// birdRouter is a BIRD that forwards, with some protocols added to the usual ones.
// Sessions made from the template weft connect at once and pass everything.
func birdRouter(t testing.TB, node *labtest.Node, id, protocols string) *peers.Peer {
	forward(node)
	return peers.Start(t, node, peers.BIRD(`router id `+id+`;
		protocol device {}
		protocol kernel { ipv4 { export where source = RTS_BGP; }; }
		protocol kernel { ipv6 { export where source = RTS_BGP; }; }
		template bgp weft { connect delay time 1; connect retry time 1; error wait time 1, 1; ipv4 { import all; export all; }; }
		`+protocols))
}

func forward(node *labtest.Node) {
	node.Run("sh", "-c", "echo 1 >/proc/sys/net/ipv4/ip_forward; echo 1 >/proc/sys/net/ipv6/conf/all/forwarding")
}

// awaitBIRDLacks waits until BIRD has no route to exactly this prefix from BGP.
func awaitBIRDLacks(t *testing.T, bird *peers.Peer, prefix string) {
	t.Helper()
	labtest.Await(t, "BIRD to lose "+prefix, func() bool { return !birdHas(bird, prefix) })
}

func birdHas(bird *peers.Peer, prefix string) bool {
	return strings.Contains(bird.Ask("show route where source = RTS_BGP"), prefix)
}

func awaitEgress(t *testing.T, node *labtest.Node, address, device string) {
	t.Helper()
	labtest.Eventually(t, fmt.Sprintf("node %s to send %s out of %q", node.Name, address, device), func() error {
		if got := node.Egress(netip.MustParseAddr(address)); got != device {
			return fmt.Errorf("it uses %q", got)
		}
		return nil
	})
}

func awaitPing(t *testing.T, node *labtest.Node, address string) {
	t.Helper()
	labtest.Eventually(t, "a ping", func() error {
		_, err := node.Ping(netip.MustParseAddr(address), 300*time.Millisecond)
		return err
	})
}

// awaitHops waits until a route has these gateways: the active one, and then the backups.
func awaitHops(t *testing.T, node *labtest.Node, prefix string, want ...string) {
	t.Helper()
	labtest.Eventually(t, fmt.Sprintf("%s to lead to %v", prefix, want), func() error {
		var got []string
		route := node.Read("/routing/routes/route[prefix=" + prefix + "]")
		for _, hop := range route.All("next-hops/next-hop/state") {
			got = append(got, hop.Text("address"))
		}
		if !slices.Equal(got, want) || len(want) > 0 && !route.Bool("state/installed") {
			return fmt.Errorf("it leads to %v %s", got, route.Text("state/error"))
		}
		return nil
	})
}

// bgpPaths returns the rows of 'weft show bgp routes'.
func bgpPaths(t *testing.T, node *labtest.Node, prefix string) (paths []map[string]any) {
	t.Helper()
	labtest.Check(t, json.Unmarshal([]byte(node.Weft("show", "bgp", "routes", prefix, "--json")), &paths))
	return paths
}

func mustHold(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}
