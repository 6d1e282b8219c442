//go:build linux

package e2e

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/northbound/client"
	"github.com/weftnos/weft/internal/northbound/swap"
)

// detours is a ring on which costs and hop counts disagree, so that protocols do.
const detours = `
nodes: {1: , 2: , 3: , 4: , 5: }
links: [[1, 2], {from: 2, to: 3, cost: 50}, [3, 4], [4, 5], [5, 1]]
`

// swapHalfway runs a swap that must fail, and interrupts it after the second wave.
func swapHalfway(t *testing.T, lab *labtest.Lab, to string, interrupt func(fleet client.Fleet, cancel func())) error {
	t.Helper()
	inventory, err := client.LoadInventory(lab.InventoryFile())
	labtest.Check(t, err)
	fleet, err := client.DialAll(inventory.Nodes)
	labtest.Check(t, err)
	defer fleet.Close()
	ctx, cancel := context.WithCancel(labtest.Context(t))
	defer cancel()
	interrupted := false
	err = swap.Run(ctx, swap.OverGNMI(fleet), swap.Options{To: to, Progress: func(progress swap.Progress) {
		if progress.Phase == swap.Switching && progress.Wave == 2 && progress.Steered < progress.Paths {
			interrupted = true
			interrupt(fleet, cancel)
		}
	}})
	if err == nil || !interrupted {
		t.Fatalf("the swap was not caught halfway: %v", err)
	}
	return err
}

func abort(_ client.Fleet, cancel func()) { cancel() }
func vanish(fleet client.Fleet, _ func()) { fleet.Close() }

func TestSwapOutlivesItsOperator(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, detours, labtest.Options{Protocol: "wpan"})
	lab.AwaitAllPairs()
	lab.WithoutLoss("the nodes' own return", func() {
		_ = swapHalfway(t, lab, "ptdn", vanish)
		lab.Weft("set", "/swap/config/lease", "1000")
		awaitOnly(t, lab, "wpan")
	})
	lab.Node("3").AwaitLeaf("/swap/state/expired-leases", "1")
	lab.WithoutLoss("a second run", func() {
		_ = swapHalfway(t, lab, "dsdv", vanish)
		lab.Weft("swap", "--to", "dsdv")
		awaitOnly(t, lab, "dsdv")
	})
}

func TestSwapReturnsWhenANodeDies(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, detours, labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	victim := lab.Node("4")
	err := swapHalfway(t, lab, "ptdn", func(client.Fleet, func()) { victim.KillDaemon() })
	if !strings.Contains(err.Error(), "node 4") {
		t.Errorf("the error does not name the node: %v", err)
	}
	victim.StartDaemon()
	awaitOnly(t, lab, "dsdv")
	lab.AwaitAllPairs()
}

func TestSwapReturnsOnCtrlC(t *testing.T) {
	t.Parallel()
	lab := labtest.Start(t, "line:2", labtest.Options{Protocol: "dsdv"})
	lab.AwaitAllPairs()
	command := labtest.Command(t, labtest.Bin(t, "weft"), "swap", "--to", "ptdn", "--settle", "1h", "--inventory", lab.InventoryFile())
	var complaint strings.Builder
	command.Stderr = &complaint
	labtest.Check(t, command.Start())
	lab.Node("2").AwaitPlugin("ptdn", 0)
	if refused := lab.Node("2").TryWeft("set", "/routing/config/protocol", "wpan"); !strings.Contains(refused.Stderr, "under way") {
		t.Errorf("a third protocol: %+v", refused)
	}
	labtest.Check(t, command.Process.Signal(syscall.SIGINT))
	if _ = command.Wait(); command.ProcessState.ExitCode() != 1 || !strings.Contains(complaint.String(), "returned to dsdv") {
		t.Errorf("%v: %s", command.ProcessState, &complaint)
	}
	awaitOnly(t, lab, "dsdv")
}

func TestSwapRefusesAnUnfitNetwork(t *testing.T) {
	t.Parallel()
	lab, pluginDir := labtest.New(t, labtest.Load(t, "line:2"), labtest.Options{Protocol: "dsdv"}), t.TempDir()
	first, second := lab.Node("1"), lab.Node("2")
	labtest.Check(t, os.WriteFile(filepath.Join(pluginDir, "weft-ptdn"), []byte("a broken download"), 0o755))
	second.Args = append(second.Args, "--plugin-dir", pluginDir)
	lab.Start()
	lab.AwaitAllPairs()
	both := func(args ...string) labtest.Result {
		return labtest.Weft(t, append(args, "--target", first.Target(), "--target", second.Target())...)
	}
	wantFailure(t, both("swap"), 2, "--to")
	wantFailure(t, both("swap", "--to", "ospf"), 1, `lacks the routing plugin "ospf"`)
	wantFailure(t, both("swap", "--to", "ptdn"), 1, "cannot use ptdn")
	wantFailure(t, both("swap", "--to", "wpan", "--target", "unix://"+t.TempDir()+"/none"), 1, "cannot reach")
	wantFailure(t, first.TryWeft("swap", "--to", "wpan"), 1, "were not named")
	awaitOnly(t, lab, "dsdv")
}
