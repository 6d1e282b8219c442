//go:build linux

package e2e

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// upgradeEverywhere puts a plugin's binary in front of the one in use, and
// waits until every router runs it.
func upgradeEverywhere(t *testing.T, lab *labtest.Lab, pluginDir, plugin string) {
	t.Helper()
	pids := map[*labtest.Node]int{}
	for _, node := range lab.Routers() {
		pids[node] = node.AwaitPlugin(plugin, 0)
	}
	installed := filepath.Join(pluginDir, "weft-"+plugin)
	labtest.Check(t, os.Symlink(labtest.Bin(t, "weft-"+plugin), installed+".new"))
	labtest.Check(t, os.Rename(installed+".new", installed))
	for node, pid := range pids {
		node.AwaitPlugin(plugin, pid)
	}
}

func awaitSweep(t *testing.T, node *labtest.Node) {
	t.Helper()
	labtest.Await(t, "the sweep of stale routes", func() bool {
		log := node.Log(1000)
		return strings.LastIndex(log, "removing stale routes") > strings.LastIndex(log, "adopted the routes")
	})
}

func TestMaintenanceOfAbileneLosesNothing(t *testing.T) {
	t.Parallel()
	pluginDir := t.TempDir()
	lab := abileneWithPrefixes(t, "--plugin-dir", pluginDir)
	lab.Start()
	lab.AwaitAllPairs()
	lab.WithoutLoss("an upgrade", func() { upgradeEverywhere(t, lab, pluginDir, "dsdv") })
	lab.WithoutLoss("a planned restart", func() {
		lab.Node("Kansas City").RestartDaemon()
		awaitSweep(t, lab.Node("Kansas City"))
	})
	lab.WithoutLoss("an aborted swap", func() {
		if err := swapHalfway(t, lab, "wpan", abort); !strings.Contains(err.Error(), "returned to dsdv") {
			t.Error(err)
		}
		awaitOnly(t, lab, "dsdv")
	})
}

func TestMaintenanceUnderOtherProtocols(t *testing.T) {
	t.Parallel()
	protocols := []string{"ptdn", "aodv"}
	if testenv.Thorough() {
		protocols = catalog.Names()
	}
	for _, protocol := range protocols {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			pluginDir := t.TempDir()
			lab := withPrefixes(t, "line:3", labtest.Options{Protocol: protocol, Flags: []string{"--plugin-dir", pluginDir}})
			lab.Start()
			lab.AwaitAllPairs()
			lab.WithoutLoss("an upgrade", func() { upgradeEverywhere(t, lab, pluginDir, protocol) })
			lab.WithoutLoss("a planned restart", func() {
				lab.Node("2").RestartDaemon()
				awaitSweep(t, lab.Node("2"))
			})
		})
	}
}

func TestPlannedRestartTellsBFDNeighborsFirst(t *testing.T) {
	t.Parallel()
	const session = "/bfd/interfaces/interface[id=eth0]/peers/peer/state/"
	lab := labtest.Start(t, "line:3", labtest.Options{Protocol: "ptdn", Flags: []string{"--bfd", "500ms"}})
	lab.AwaitAllPairs()
	neighbor, middle := lab.Node("1"), lab.Node("2")
	for _, node := range lab.Routers() {
		node.AwaitLeaf(session+"session-state", "UP")
	}
	lab.WithoutLoss("a planned restart", func() {
		middle.StopDaemon()
		neighbor.AwaitLeaf(session+"session-state", "DOWN")
		middle.StartDaemon()
		neighbor.AwaitLeaf(session+"session-state", "UP")
		awaitSweep(t, middle)
	})
	neighbor.AwaitLeaf(session+"failure-transitions", "0")
}

func TestKilledDaemonsSuccessorSweepsWhatIsStale(t *testing.T) {
	t.Parallel()
	lab := withPrefixes(t, "line:2", labtest.Options{Protocol: "ptdn"})
	lab.Start()
	node, stale := lab.Node("1"), netip.MustParsePrefix("192.0.2.0/24")
	// A crash gives no warning, and a loaded machine takes its time to start a daemon.
	lab.Weft("set", "/ptdn/config/probe-interval", "5000")
	lab.Node("2").Set("/routing/config/prefixes", []string{stale.String(), "198.18.1.0/24", "2001:db8:1::/48"})
	lab.AwaitAllPairs()
	labtest.Await(t, "a route to "+stale.String(), func() bool { return node.Egress(stale.Addr()) != "" })
	lab.WithoutLoss("a crash", func() {
		node.KillDaemon()
		lab.Node("2").Weft("rollback")
		if node.Egress(stale.Addr()) == "" {
			t.Error("the route went with its daemon")
		}
		node.StartDaemon()
		labtest.Await(t, "the stale route to go", func() bool { return node.Egress(stale.Addr()) == "" })
	})
}

func TestDrainMovesTransitTrafficAway(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "ring:5", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	awaitVia(t, lab, "1", "3", "2")
	lab.WithoutLoss("draining", func() {
		lab.Node("2").Weft("set", "/routing/config/drain", "true")
		awaitVia(t, lab, "1", "3", "5")
		awaitVia(t, lab, "3", "1", "4")
	})
	lab.WithoutLoss("the end of it", func() {
		lab.Node("2").Weft("set", "/routing/config/drain", "false")
		awaitVia(t, lab, "1", "3", "2")
	})
}
