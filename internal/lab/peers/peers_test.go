//go:build linux

package peers_test

import (
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/peers"
)

func TestEachSuiteRunsItsConfigurationInItsNode(t *testing.T) {
	for name, test := range map[string]struct {
		suite         peers.Suite
		command, want string
	}{
		"frr":    {peers.FRR{"staticd": "ip route 192.0.2.0/24 eth0\n"}, "show ip route", "S>* 192.0.2.0/24"},
		"bird":   {peers.BIRD("router id 192.0.2.1; protocol device {}"), "show interfaces", "eth0 up"},
		"babeld": {peers.Babeld("interface eth0\n"), "dump", "interface eth0 up true"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Daemon: "unused"}).Node("1")
			peer := peers.Start(t, node, test.suite)
			peer.AwaitAnswer(test.command, test.want)
			if got := node.Processes(); len(got) != len(peer.Processes) {
				t.Errorf("the node runs %v, and the suite has %d processes", got, len(peer.Processes))
			}
			peer.Stop()
			if left := node.Processes(); len(left) > 0 {
				t.Errorf("%v outlive the suite", left)
			}
		})
	}
}
