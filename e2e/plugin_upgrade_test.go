//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

func TestPluginOutlivesABrokenUpgrade(t *testing.T) {
	t.Parallel()
	pluginDir := t.TempDir()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv", Flags: []string{"--plugin-dir", pluginDir}})
	lab.AwaitAllPairs()
	node := lab.Node("1")
	pid := node.AwaitPlugin("dsdv", 0)
	lab.WithoutLoss("a broken upgrade and a good one", func() {
		labtest.Check(t, os.WriteFile(filepath.Join(pluginDir, "weft-dsdv"), []byte("a broken download"), 0o755))
		labtest.Await(t, "the broken binary to be reported", func() bool {
			return strings.Contains(node.Get("/routing/plugins/plugin[name=dsdv]/state/last-error"), "exec format error")
		})
		if node.AwaitPlugin("dsdv", 0) != pid {
			t.Error("the node gave up its process for a broken binary")
		}
		upgradeEverywhere(t, lab, pluginDir, "dsdv")
	})
}
