//go:build linux

package e2e

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

// wpanDiamond gives node 4 two possible parents, and a child.
const wpanDiamond = `
version: 1
nodes: {1: {}, 2: {}, 3: {}, 4: {}, 5: {}}
links:
  - {from: 1, to: 2}
  - {from: 1, to: 3}
  - {from: 2, to: 4}
  - {from: 3, to: 4}
  - {from: 4, to: 5}
`

func startWPAN(t *testing.T) *labtest.Lab {
	lab := labtest.Start(t, wpanDiamond, labtest.Options{Protocol: "wpan"})
	lab.AwaitAllPairs()
	lab.Node("5").AwaitLeaf("/wpan/mib/state/tree-level", "3")
	return lab
}

// wpanListener returns a function that waits until a node's listener has printed something.
func wpanListener(t *testing.T, node *labtest.Node) func(want string) {
	_, log := node.Spawn(labtest.Bin(t, "weft"), "--target", node.Client().Node.Target, "wpan", "listen")
	await := func(want string) {
		t.Helper()
		labtest.Await(t, "the listener to print "+want, func() bool {
			output, _ := os.ReadFile(log)
			return strings.Contains(string(output), want)
		})
	}
	await("listening")
	return await
}

func TestWPANServices(t *testing.T) {
	t.Parallel()
	lab := startWPAN(t)
	coordinator, middle, leaf := lab.Node("1"), lab.Node("3"), lab.Node("5")
	coordinator.AwaitLeaf("/wpan/state/role", "COORDINATOR")
	atLeaf, atMiddle := wpanListener(t, leaf), wpanListener(t, middle)

	coordinator.Weft("wpan", "send", "--to", "5", "unicast")
	atLeaf(`data: node 1 (address 0): "unicast"`)
	coordinator.Weft("wpan", "send", "--broadcast", "--reliable", "--hex", "ff00")
	atLeaf("to everyone: ff00")
	atMiddle("to everyone: ff00")

	middle.Weft("wpan", "group", "join", "100", "--coordinator")
	leaf.Weft("wpan", "group", "join", "100")
	lab.Node("2").Weft("wpan", "send", "--group", "100", "multicast")
	atLeaf(`to group 100: "multicast"`)
	atMiddle(`to group 100: "multicast"`)
	lab.Node("4").AwaitLeaf("/wpan/groups/group[address=100]/state/role", "ROUTER")
	if groups := lab.Node("4").Weft("wpan", "group", "list"); !strings.Contains(groups, "ROUTER") {
		t.Errorf("node 4 lists\n%s", groups)
	}
	leaf.Weft("wpan", "group", "leave", "100")

	trace := strings.Split(strings.TrimSpace(coordinator.Weft("wpan", "trace", "5")), "\n")
	if len(trace) != 3 || !strings.Contains(trace[2], "node 5") {
		t.Errorf("the trace is %q", trace)
	}

	for _, bad := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"send", "--to", "5", strings.Repeat("x", 85)}, 1, "FRAME_TOO_LONG"},
		{[]string{"send", "--to", "9", "x"}, 1, "node 9 is not in the network"},
		{[]string{"send", "x"}, 2, "broadcast"},
		{[]string{"group", "join", "200"}, 1, "GC_NOT_YET_JOINED"},
		{[]string{"listen", "--count", "1", "--timeout", "100ms"}, 1, ""},
	} {
		result := leaf.TryWeft(append([]string{"wpan"}, bad.args...)...)
		if result.Status != bad.status || !strings.Contains(result.Stderr, bad.want) {
			t.Errorf("%q: %+v", bad.args, result)
		}
	}
}

func TestWPANRecovery(t *testing.T) {
	t.Parallel()
	lab := startWPAN(t)
	branch := lab.Node("4")
	parent := branch.AwaitValue("/wpan/state/parent")
	other := map[string]string{"2": "3", "3": "2"}[parent]

	// A plugin that is killed comes back in its place, and no packet is lost.
	branch.AwaitPlugin("wpan", 0)
	probe := lab.Probe("1", "5", labtest.ProbeOptions{})
	probe.Await(10)
	branch.AwaitPlugin("wpan", branch.SignalPlugin("wpan", syscall.SIGKILL))
	probe.Await(10)
	if result := probe.Stop(); result.Lost != 0 {
		t.Errorf("through a restart: %v", result)
	}
	if changes := branch.AwaitValue("/wpan/counters/state/parent-changes"); changes != "0" {
		t.Errorf("the new instance joined %s times", changes)
	}

	probe = lab.Probe("1", "5", labtest.ProbeOptions{})
	probe.Await(10)
	lab.Cut(parent, "4", labtest.Carrier)
	branch.AwaitLeaf("/wpan/state/parent", other)
	probe.Await(10)
	t.Logf("through the loss of a parent: %v", probe.Stop())
	lab.AwaitAllPairs()

	atLeaf := wpanListener(t, lab.Node("5"))
	labtest.Await(t, "node 1 to know the address of node 5", func() bool {
		return lab.Node("1").Get("/wpan/mappings/mapping[node-id=5]/state/address") == lab.Node("5").AwaitValue("/wpan/state/begin-address")
	})
	lab.Node("1").Weft("wpan", "send", "--to", "5", "renumbered")
	atLeaf(`"renumbered"`)
}
