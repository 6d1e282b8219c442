//go:build linux

package labtest

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc"

	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/northbound/client"
)

// Node is a router or a host of a test's lab.
type Node struct {
	*netlab.Node
	tb     testing.TB
	client *client.Client
}

// Do runs fn within the node's namespace. Sockets that fn opens stay there.
func (n *Node) Do(fn func() error) {
	n.tb.Helper()
	Check(n.tb, n.Node.Do(fn))
}

// Try runs a program within the node, whatever its exit status.
func (n *Node) Try(program string, args ...string) Result {
	n.tb.Helper()
	command := Command(n.tb, program, args...)
	return collect(n.tb, command, func() error {
		process, err := n.Start(command)
		if err != nil {
			return err
		}
		return process.Wait()
	})
}

// Run returns the output of a program that has to succeed within the node.
func (n *Node) Run(program string, args ...string) string {
	n.tb.Helper()
	return n.Try(program, args...).Must(n.tb)
}

// Spawn starts a program that runs until it is stopped or the test ends. Its
// output goes to the file that Spawn returns, which a failed test shows.
func (n *Node) Spawn(program string, args ...string) (process *netlab.Process, log string) {
	n.tb.Helper()
	output, err := os.CreateTemp(n.Dir, filepath.Base(program)+"-*.log")
	Check(n.tb, err)
	defer output.Close()
	command := exec.Command(program, args...)
	command.Stdout, command.Stderr = output, output
	process, err = n.Start(command)
	Check(n.tb, err)
	n.tb.Cleanup(func() {
		process.Stop()
		if text, _ := os.ReadFile(output.Name()); n.tb.Failed() {
			n.tb.Logf("output of %s on node %s:\n%s", program, n.Name, text[max(0, len(text)-4096):])
		}
	})
	return process, output.Name()
}

// Weft returns the output of a weft command that has to succeed on this router.
func (n *Node) Weft(args ...string) string {
	n.tb.Helper()
	return n.TryWeft(args...).Must(n.tb)
}

// TryWeft runs a weft command on this router, whatever its exit status.
func (n *Node) TryWeft(args ...string) Result {
	n.tb.Helper()
	return Weft(n.tb, append([]string{"--target", n.Target()}, args...)...)
}

// Client returns a gNMI connection to the router, which survives its restarts.
func (n *Node) Client() *client.Client {
	n.tb.Helper()
	if n.client == nil {
		var err error
		n.client, err = client.Dial(client.Node{Name: n.Name, Target: n.Target()},
			grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
		Check(n.tb, err)
	}
	return n.client
}

// Read returns what lies at a path without wildcards, or nil if nothing does.
func (n *Node) Read(path string) *client.Tree {
	n.tb.Helper()
	tree, err := n.Client().Read(Context(n.tb), path)
	Check(n.tb, err)
	return tree.At(path)
}

// Get returns a leaf as text, or "" if it is absent. A plugin's state trails its
// routes, so a leaf that traffic implies needs [Node.AwaitValue].
func (n *Node) Get(path string) string {
	n.tb.Helper()
	return n.Read(path).Text("")
}

// Set merges into the configuration anything that marshals to JSON.
func (n *Node) Set(path string, value any) {
	n.tb.Helper()
	Check(n.tb, n.Client().Set(Context(n.tb), path, value))
}

// Delete removes configuration.
func (n *Node) Delete(paths ...string) {
	n.tb.Helper()
	Check(n.tb, n.Client().Delete(Context(n.tb), paths...))
}

// AwaitLeaf waits until a leaf reads as want, where "" means absent.
func (n *Node) AwaitLeaf(path, want string) {
	n.tb.Helper()
	Eventually(n.tb, fmt.Sprintf("%s on node %s to be %q", path, n.Name, want), func() error {
		tree, err := n.Client().Read(Context(n.tb), path)
		if got := tree.Text(path); err == nil && got != want {
			err = fmt.Errorf("it is %q", got)
		}
		return err
	})
}

// AwaitValue waits until a leaf is there, and returns it as text.
func (n *Node) AwaitValue(path string) (value string) {
	n.tb.Helper()
	Await(n.tb, path+" on node "+n.Name, func() bool {
		value = n.Get(path)
		return value != ""
	})
	return value
}

// AwaitShown waits until `weft show` prints all parts at once for a view, such as "bgp summary".
func (n *Node) AwaitShown(view string, parts ...string) {
	n.tb.Helper()
	Eventually(n.tb, "show "+view+" on node "+n.Name, func() error {
		shown := n.Weft(strings.Fields("show " + view)...)
		for _, part := range parts {
			if !strings.Contains(shown, part) {
				return fmt.Errorf("%q is missing from:\n%s", part, shown)
			}
		}
		return nil
	})
}

// Egress returns the interface by which the kernel would send to an address,
// or "" if it has no route.
func (n *Node) Egress(addr netip.Addr) string {
	routes, err := n.Netlink().RouteGet(addr.AsSlice())
	if err != nil || len(routes) == 0 {
		return ""
	}
	link, err := n.Netlink().LinkByIndex(routes[0].LinkIndex)
	if err != nil {
		return ""
	}
	return link.Attrs().Name
}

// StartDaemon starts weftd, and waits until it serves gNMI.
func (n *Node) StartDaemon() {
	n.tb.Helper()
	Check(n.tb, n.Node.StartDaemon(Context(n.tb)))
}

// KillDaemon sends weftd SIGKILL, and waits until it is gone.
func (n *Node) KillDaemon() {
	n.tb.Helper()
	n.SignalDaemon(syscall.SIGKILL)
	<-n.Daemon().Done()
}

// RestartDaemon stops weftd with SIGTERM, and starts it again.
func (n *Node) RestartDaemon() {
	n.tb.Helper()
	n.StopDaemon()
	n.StartDaemon()
}

// SignalDaemon sends weftd a signal: SIGSTOP freezes it, and SIGCONT thaws it.
func (n *Node) SignalDaemon(signal syscall.Signal) {
	n.tb.Helper()
	Check(n.tb, n.Daemon().Signal(signal))
}

// AwaitPlugin waits until a plugin runs in a process other than former, which
// may be 0, and has synchronised. It returns that process's id.
func (n *Node) AwaitPlugin(plugin string, former int) (pid int) {
	n.tb.Helper()
	Await(n.tb, "plugin "+plugin+" on node "+n.Name, func() bool {
		state := n.Read("/routing/plugins/plugin[name=" + plugin + "]/state")
		pid = int(state.Uint("pid"))
		return pid != 0 && pid != former && state.Bool("synchronized")
	})
	return pid
}

// SignalPlugin sends a signal to a plugin's process, whose id it returns.
func (n *Node) SignalPlugin(plugin string, signal syscall.Signal) (pid int) {
	n.tb.Helper()
	Await(n.tb, "a process of plugin "+plugin+" on node "+n.Name, func() bool {
		pid = n.PluginPID(plugin)
		return pid != 0
	})
	Check(n.tb, syscall.Kill(pid, signal))
	return pid
}

// Capture records one of the node's interfaces until it is stopped or the test ends.
func (n *Node) Capture(device string) *netlab.Capture {
	n.tb.Helper()
	capture, err := n.Node.Capture(device)
	Check(n.tb, err)
	n.tb.Cleanup(func() { capture.Stop() })
	return capture
}
