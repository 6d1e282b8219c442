//go:build linux

package e2e

import (
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// TestOnDemand covers what cluster routing shares with the other protocols.
func TestClusterSilenceAndLeaving(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:5,radio", labtest.Options{Protocol: "cluster"})
	source, last := lab.Node("1"), lab.Node("5")
	lab.AwaitAllPairs()
	labtest.Await(t, "a head shows its gateway", func() bool {
		return strings.Contains(lab.Weft("show", "cluster", "adjacent-clusters"), "GATEWAY")
	})
	const notice = "/cluster/notices/notice[node-id=5]/state/status"
	ping := func() labtest.Result {
		return source.Try(testenv.Program(t, "ping"), "-n", "-c", "1", "-W", "2", last.IPv4().String())
	}

	last.Weft("action", "cluster", "silence", "duration=10m")
	source.AwaitLeaf(notice, "SILENT")
	before := echoesReceived(last)
	labtest.Await(t, "the silent node receives", func() bool {
		if result := ping(); strings.Contains(result.Stdout, "1 received") {
			t.Fatalf("the silent node answered:\n%s", result.Stdout)
		}
		return echoesReceived(last) != before
	})
	last.Weft("action", "cluster", "resume")
	lab.AwaitReach("1", "5")

	last.Weft("action", "cluster", "leave")
	source.AwaitLeaf(notice, "LEFT")
	if result := ping(); strings.Contains(result.Stdout, "1 received") {
		t.Errorf("the node that left answered:\n%s", result.Stdout)
	}
	last.Weft("action", "cluster", "join")
	lab.AwaitReach("1", "5")
}

// echoesReceived returns the kernel's count of IPv4 echo requests.
func echoesReceived(node *labtest.Node) string {
	return node.Run("awk", `/^Icmp:/ { if (!at) { while ($++at != "InEchos"); } else print $at }`, "/proc/net/snmp")
}
