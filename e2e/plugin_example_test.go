//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/outside"
)

const trailPlugin = "/routing/plugins/plugin[name=trail]"

// TestPluginBuiltElsewhere follows the example from its author's build, through
// installation on running routers and an upgrade, to a replay.
func TestPluginBuiltElsewhere(t *testing.T) {
	t.Parallel()
	module, pluginDir := outside.Example(t), t.TempDir()
	installed := filepath.Join(pluginDir, "weft-trail")
	lab := labtest.Start(t, "line:3", labtest.Options{Protocol: "dsdv", Flags: []string{"--plugin-dir", pluginDir}})
	middle := lab.Node("2")

	labtest.Check(t, os.Rename(module.Build(t), installed))
	for _, node := range lab.Routers() {
		node.AwaitLeaf(trailPlugin+"/state/version", "1.0.0")
		node.Weft("set", "/trail/config/interval", "400")
		node.Weft("set", "/routing/config/protocol", "trail")
	}
	if refused := middle.TryWeft("set", "/trail/config/interval", "1"); refused.Status == 0 {
		t.Error("a value outside the plugin's own range was accepted")
	}
	pids := map[string]int{}
	for _, node := range lab.Routers() {
		node.AwaitLeaf("/routing/state/protocol", "trail")
		node.AwaitLeaf("/routing/plugins/plugin[name=dsdv]/state/status", "available")
		node.AwaitLeaf("/trail/state/interval", "400")
		pids[node.Name] = node.AwaitPlugin("trail", 0)
	}
	lab.AwaitAllPairs()
	labtest.Await(t, "the plugin's own state", func() bool {
		return lab.Node("1").Get("/trail/routes/route[node-id=3]/state/trail") != ""
	})

	module.Edit(t, "main.go", `"1.0.0"`, `"1.1.0"`)
	upgrade := module.Build(t)
	probes := []*labtest.Probe{lab.Probe("1", "3", labtest.ProbeOptions{}), lab.Probe("3", "1", labtest.ProbeOptions{IPv6: true})}
	probes[0].Await(50)
	labtest.Check(t, os.Rename(upgrade, installed))
	for _, node := range lab.Routers() {
		pids[node.Name] = node.AwaitPlugin("trail", pids[node.Name])
		node.AwaitLeaf(trailPlugin+"/state/version", "1.1.0")
	}
	// Recording restarts the plugin too, this time on one node alone.
	middle.Weft("set", trailPlugin+"/config/record", "true")
	middle.AwaitPlugin("trail", pids[middle.Name])
	for _, probe := range probes {
		probe.Await(200)
		if result := probe.Stop(); result.Lost > 0 {
			t.Errorf("through the upgrade: %v", result)
		}
	}

	file := middle.Get(trailPlugin + "/state/recording")
	if output := labtest.Weft(t, "replay", file, "--plugin", installed, "--print").Must(t); !strings.Contains(output, "SetPath{Node:3") {
		t.Errorf("the replay set no path:\n%s", output)
	}
}
