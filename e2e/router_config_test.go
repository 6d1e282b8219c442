//go:build linux

package e2e

import (
	"net"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/ipv6"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

func TestRouterKeepsASetThroughRestarts(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{})
	node := lab.Node("1")
	node.Weft("set", "/dsdv/config/hop-limit", "9", "/routing/config/prefixes", `["192.0.2.0/24"]`)
	node.KillDaemon()
	node.StartDaemon()
	node.RestartDaemon()
	node.AwaitLeaf("/dsdv/state/hop-limit", "9")
	if got := node.Get("/routing/config/prefixes"); got != "192.0.2.0/24" {
		t.Errorf("prefixes are %q", got)
	}
	lab.Node("2").AwaitLeaf("/routing/routes/route[prefix=192.0.2.0/24]/state/origin", "1")
}

func TestRouterReportsADuplicateNodeID(t *testing.T) {
	t.Parallel()
	for name, source := range map[string]string{"neighbours": "line:2", "two hops apart": "line:3"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			line := labtest.Load(t, source)
			last := &line.Nodes[len(line.Nodes)-1]
			last.Flags = []string{"--node-id", "1"}
			lab := labtest.New(t, line, labtest.Options{})
			lab.Start()
			const evidence = "/routing/state/duplicate-node-id"
			labtest.Await(t, "the duplicate to be reported", func() bool {
				return lab.Node("1").Get(evidence)+lab.Node(last.Name).Get(evidence) != ""
			})
		})
	}
}

// wantFailure holds a program to an exit status, and to words in its complaint.
func wantFailure(t *testing.T, result labtest.Result, status int, words ...string) {
	t.Helper()
	for _, word := range words {
		if result.Status != status || !strings.Contains(result.Stderr, word) {
			t.Errorf("want status %d and %q, got status %d and: %s", status, word, result.Status, result.Stderr)
		}
	}
}

func TestRouterRefusesWrongConfiguration(t *testing.T) {
	t.Parallel()
	lab := labtest.New(t, labtest.Load(t, "line:1"), labtest.Options{})
	node := lab.Node("1")
	start := func(extra ...string) labtest.Result {
		return node.Try(labtest.Bin(t, "weftd"), slices.Concat(node.Args, extra)...)
	}
	labtest.Check(t, os.WriteFile(node.ConfigFile(), []byte("routing:\n  config:\n    grace-time: 0\n"), 0o600))
	wantFailure(t, start("--config", node.ConfigFile()), 2, "weftd.yaml:3", "/routing/config/grace-time", "3600")
	wantFailure(t, start("--protocol", "ospf"), 2, "ospf", "dsdv")
	wantFailure(t, start("--prefix", "192.0.2.0/33"), 2, "--prefix", "192.0.2.0/33")

	lab.Start()
	wantFailure(t, node.TryWeft("set", "/routing/config/grace-time", "5", "/dsdv/config/hop-limit", "0"), 1, "hop-limit", "255")
	wantFailure(t, node.TryWeft("set", "/routing/config/protocol", "ospf"), 1, "ospf", "dsdv")
	if grace, protocol := node.Get("/routing/config/grace-time"), node.Get("/routing/config/protocol"); grace != "30" || protocol != "dsdv" {
		t.Errorf("refused changes left grace-time %s and protocol %s", grace, protocol)
	}
}

func TestRouterCountsAndDropsMalformedPackets(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	dsdv, err := catalog.Find("dsdv")
	labtest.Check(t, err)
	const state = "/interfaces/interface[name=eth0]/state/"
	victim := lab.Node("2")
	link, err := lab.Node("1").Netlink().LinkByName("eth0")
	labtest.Check(t, err)
	conn, err := lab.Node("1").ListenUDP()
	labtest.Check(t, err)
	defer conn.Close()
	_, err = ipv6.NewPacketConn(conn).WriteTo([]byte{0xff, 1, 2}, &ipv6.ControlMessage{HopLimit: 255, IfIndex: link.Attrs().Index},
		&net.UDPAddr{IP: net.ParseIP(victim.Get(state + "link-local-address")), Port: int(dsdv.Port)})
	labtest.Check(t, err)
	victim.AwaitLeaf(state+"counters/control/malformed", "1")
	victim.AwaitLeaf("/routing/plugins/plugin[name=dsdv]/state/restarts", "0")
	lab.AwaitAllPairs()
}

func TestRouterNamesAMissingPrivilege(t *testing.T) {
	t.Parallel()
	node := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{}).Node("1")
	args := append([]string{"--bounding-set=-net_admin", labtest.Bin(t, "weftd")}, node.Args...)
	wantFailure(t, node.Try(testenv.Program(t, "setpriv"), args...), 1, "CAP_NET_ADMIN")
}
