//go:build linux

package e2e

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/catalog"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/swap"
	"github.com/weftnos/weft/internal/testenv"
)

// awaitOnly waits until every router runs one protocol, and is in no swap.
func awaitOnly(t *testing.T, lab *labtest.Lab, protocol string) {
	t.Helper()
	for _, node := range lab.Routers() {
		node.AwaitLeaf("/swap/state/status", "idle")
		node.AwaitLeaf("/routing/state/protocol", protocol)
		node.AwaitLeaf("/routing/config/protocol", protocol)
		node.AwaitPlugin(protocol, 0)
		labtest.Await(t, "the other plugins to end on node "+node.Name, func() bool { return len(node.Processes()) == 2 })
	}
}

// tour returns a sample of protocols to swap to, or when thorough a round from
// the catalog's first that has every ordered pair.
func tour(sample ...string) []string {
	if !testenv.Thorough() {
		return sample
	}
	names := catalog.Names()
	var stops []string
	for i, hub := range names {
		for _, other := range names[min(i+2, len(names)):] {
			stops = append(stops, other, hub)
		}
		if i+1 < len(names) {
			stops = append(stops, names[i+1])
		}
	}
	slices.Reverse(names)
	return append(stops, names[1:]...)
}

func TestSwapAroundAbileneLosesNothing(t *testing.T) {
	t.Parallel()
	lab := abileneWithPrefixes(t)
	lab.Start()
	lab.AwaitAllPairs()
	for _, to := range []string{"ptdn", "wpan", "cluster", "swmr", "dsdv"} {
		lab.WithoutLoss("the swap to "+to, func() {
			wantLines(t, lab.Weft("swap", "--to", to), `.* switch wave 2 of \d+: .*`, `.* done 11 nodes run `+to)
			awaitOnly(t, lab, to)
		})
	}
	lab.AwaitAllPairs()
}

// BenchmarkSwap times 'weft swap' from dsdv to ptdn on Abilene, with the default --settle.
func BenchmarkSwap(b *testing.B) {
	for b.Loop() {
		lab := abileneWithPrefixes(b)
		lab.Start()
		lab.AwaitAllPairs()
		began := time.Now()
		lab.Weft("swap", "--to", "ptdn")
		b.ReportMetric(time.Since(began).Seconds(), "s-to-swap")
		lab.Close()
	}
}

func TestSwapByTargetsWithBFD(t *testing.T) {
	t.Parallel()
	lab := withPrefixes(t, "ring:4", labtest.Options{Protocol: catalog.Names()[0], Flags: []string{"--bfd", "500ms"}})
	lab.Start()
	lab.AwaitAllPairs()
	var targets []string
	for _, node := range lab.Routers() {
		targets = append(targets, "--target", node.Target())
	}
	for _, to := range tour("aodv", "cluster") {
		lab.WithoutLoss("the swap to "+to, func() {
			labtest.Weft(t, append([]string{"swap", "--to", to}, targets...)...).Must(t)
			awaitOnly(t, lab, to)
		})
	}
}

// On a line all protocols agree, so no order is needed to lose nothing.
func TestSwapNodeByNode(t *testing.T) {
	t.Parallel()
	lab := withPrefixes(t, "line:4", labtest.Options{Protocol: catalog.Names()[0]})
	lab.Start()
	lab.AwaitAllPairs()
	for _, to := range tour("swmr", "ptdn") {
		lab.WithoutLoss("setting "+to, func() {
			for _, node := range lab.Routers() {
				node.Weft("set", "/routing/config/protocol", to)
			}
			awaitOnly(t, lab, to)
		})
	}
}

func TestSwapInBand(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, detours, labtest.Options{Protocol: "ptdn"})
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	for _, args := range [][]string{{"ca"}, {"server", "router", "router.test"}, {"client", "noc"}} {
		labtest.Weft(t, append([]string{"cert", "--dir", dir}, args...)...).Must(t)
	}
	lab.Weft("set", "/management/tls/config/certificate", in("router.crt"), "/management/tls/config/key", in("router.key"),
		"/management/tls/config/client-ca", in("ca.crt"), "/management/users/user[name=noc]/config/role", "read-write",
		"/management/config/listen", `["[::]:9339"]`)
	inventory := fmt.Sprintf("version: 1\ndefaults: {ca: %s, cert: %s, key: %s, server-name: router.test}\nnodes:\n",
		in("ca.crt"), in("noc.crt"), in("noc.key"))
	for _, node := range lab.Routers() {
		inventory += fmt.Sprintf("- {name: router%s, target: %q}\n", node.Name, node.IPv4())
	}
	lab.AwaitAllPairs()
	lab.WithoutLoss("the swap", func() {
		lab.Node("1").Run(labtest.Bin(t, "weft"), "swap", "--to", "wpan", "--inventory", tempFile(t, "network.yaml", inventory))
		awaitOnly(t, lab, "wpan")
	})
}

func TestSwapOfANamedLab(t *testing.T) {
	o := newOperator(t, 0)
	o.weft("lab", "up", "line:3", "--wait", "80s").Must(t)
	o.status()
	wantLines(t, o.weft("swap", "--to", "ptdn", "--lab", "default", "--dry-run").Must(t), `.* done this was a dry run: .*`)
	wantLines(t, o.weft("show", "plugins", "--lab", "default").Must(t), `3 ptdn .*available.*`)

	lines := strings.Split(strings.TrimSpace(o.weft("swap", "--to", "ptdn", "--lab", "default", "--json").Must(t)), "\n")
	var waves [][]uint32
	for _, line := range lines {
		if progress := decodeOutput[swap.Progress](t, line); progress.Phase == swap.Switching {
			waves = append(waves, progress.Nodes)
		}
	}
	if !slices.ContainsFunc(waves, func(nodes []uint32) bool { return slices.Equal(nodes, []uint32{1, 2, 3}) }) {
		t.Errorf("the waves moved %v", waves)
	}
	wantLines(t, o.weft("swap", "--to", "ptdn", "--lab", "default").Must(t), `.* done every node already runs ptdn`)
	o.weft("lab", "down").Must(t)
}
