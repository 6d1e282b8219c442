//go:build linux

package labtest

import (
	"cmp"
	"os"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
)

// logLines is how much of each daemon's log a failed test shows.
const logLines = 25

// Options say how to run a lab. Dir and Daemon may be left empty.
type Options = netlab.Options

// The ways to cut a link.
const (
	Carrier = netlab.Carrier
	Silent  = netlab.Silent
)

// Lab is a network that ends with its test.
type Lab struct {
	*netlab.Lab
	tb    testing.TB
	nodes map[*netlab.Node]*Node
}

// Start builds a lab and starts its daemons. source is a generator's spec, a
// file, or a topology's YAML if it has more than one line.
func Start(tb testing.TB, source string, options Options) *Lab {
	tb.Helper()
	l := New(tb, Load(tb, source), options)
	l.Start()
	return l
}

// Load reads a source as [Start] does.
func Load(tb testing.TB, source string) *topology.Topology {
	tb.Helper()
	if !strings.Contains(source, "\n") {
		t, err := topology.Load(source)
		Check(tb, err)
		return t
	}
	t, err := topology.Parse("lab.yaml", []byte(source))
	Check(tb, err)
	return t
}

// New builds a lab without starting a daemon, so that the test can first change
// a node's interfaces or arguments.
func New(tb testing.TB, t *topology.Topology, options Options) *Lab {
	tb.Helper()
	testenv.Root(tb)
	if options.Daemon == "" {
		options.Daemon = Bin(tb, "weftd")
	}
	options.Dir = cmp.Or(options.Dir, TempDir(tb))
	network, err := netlab.New(tb.Context(), t, options)
	Check(tb, err)
	l := &Lab{Lab: network, tb: tb, nodes: map[*netlab.Node]*Node{}}
	for _, node := range network.Nodes {
		l.nodes[node] = &Node{Node: node, tb: tb}
	}
	tb.Cleanup(l.Close)
	return l
}

// TempDir returns a directory that any user may enter, with a path short
// enough for unix sockets.
func TempDir(tb testing.TB) string {
	tb.Helper()
	dir, err := os.MkdirTemp("", "weft-")
	Check(tb, err)
	tb.Cleanup(func() { os.RemoveAll(dir) })
	Check(tb, os.Chmod(dir, 0o755))
	return dir
}

// Start starts every router's daemon.
func (l *Lab) Start() {
	l.tb.Helper()
	Check(l.tb, l.Lab.Start(Context(l.tb)))
}

// Close ends the lab early. If the test has failed, it shows the daemons' logs.
func (l *Lab) Close() {
	for _, node := range l.Routers() {
		if log := node.Log(logLines); l.tb.Failed() && log != "" {
			l.tb.Logf("log of node %s:\n%s", node.Name, log)
		}
		if node.client != nil {
			node.client.Close()
		}
	}
	l.Lab.Close()
}

// Node returns the node with this name or label.
func (l *Lab) Node(name string) *Node {
	l.tb.Helper()
	node, err := l.Lab.Node(name)
	Check(l.tb, err)
	return l.nodes[node]
}

// Routers returns the nodes that run a daemon.
func (l *Lab) Routers() []*Node {
	var routers []*Node
	for _, node := range l.Lab.Routers() {
		routers = append(routers, l.nodes[node])
	}
	return routers
}

// Link returns the first link between two nodes.
func (l *Lab) Link(a, b string) *netlab.Link {
	l.tb.Helper()
	links, err := l.Between(a, b)
	Check(l.tb, err)
	return links[0]
}

// Port returns node a's interface towards node b.
func (l *Lab) Port(a, b string) *netlab.Port {
	l.tb.Helper()
	link := l.Link(a, b)
	if link.A.Node == l.Node(a).Node {
		return link.A
	}
	return link.B
}

// Cut fails the links between two nodes.
func (l *Lab) Cut(a, b string, how netlab.Cut) {
	l.tb.Helper()
	Check(l.tb, l.Lab.Cut(a, b, how))
}

// Mend undoes [Lab.Cut].
func (l *Lab) Mend(a, b string) {
	l.tb.Helper()
	l.Cut(a, b, netlab.Intact)
}

// Weft runs the weft program on all routers at once, and returns its output.
func (l *Lab) Weft(args ...string) string {
	l.tb.Helper()
	return Weft(l.tb, append(args, "--inventory", l.InventoryFile())...).Must(l.tb)
}
