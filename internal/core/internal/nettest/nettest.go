// Package nettest runs tests against the real kernel, in network namespaces
// that vanish with them.
package nettest

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/testenv"
)

const isolatedVariable = "WEFT_ISOLATED_TEST"

// Isolate runs body in a copy of the test process that has a network namespace
// to itself, so that no goroutine can reach the machine's own.
func Isolate(t *testing.T, body func(here *Namespace)) {
	t.Helper()
	testenv.Root(t)
	testenv.Program(t, "ip")
	if os.Getenv(isolatedVariable) == t.Name() {
		here := &Namespace{tb: t, thread: os.Getpid()}
		here.prepare()
		body(here)
		return
	}
	t.Parallel()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=3m")
	if directory := flag.Lookup("test.gocoverdir").Value.String(); directory != "" {
		child.Args = append(child.Args, "-test.gocoverdir="+directory)
	}
	child.Env = append(os.Environ(), isolatedVariable+"="+t.Name())
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNET}
	if output, err := child.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

// Namespace is a network namespace whose addresses need no duplicate detection.
type Namespace struct {
	tb     testing.TB
	thread int
	calls  chan func()
}

// The main thread must not be lent to a namespace: it stands for the process.
func init() { runtime.LockOSThread() }

// New makes a further namespace.
func New(tb testing.TB) *Namespace {
	tb.Helper()
	testenv.Root(tb)
	n := &Namespace{tb: tb, calls: make(chan func())}
	entered := make(chan error)
	go func() {
		runtime.LockOSThread() // For good, so that the thread ends with the goroutine.
		n.thread = unix.Gettid()
		entered <- unix.Unshare(unix.CLONE_NEWNET)
		for call := range n.calls {
			call()
		}
	}()
	tb.Cleanup(func() { close(n.calls) })
	Check(tb, <-entered)
	n.prepare()
	return n
}

func (n *Namespace) prepare() {
	n.Sysctl("ipv6/conf/default/accept_dad", "0")
	n.IP("link set lo up")
}

// Do calls f on a thread inside the namespace. f must not end the test.
func (n *Namespace) Do(f func()) {
	if n.calls == nil {
		f()
		return
	}
	done := make(chan struct{})
	n.calls <- func() {
		defer close(done)
		f()
	}
	<-done
}

// Open returns what open makes inside a namespace, and closes it after the test.
func Open[T interface{ Close() error }](n *Namespace, open func() (T, error)) (opened T) {
	n.tb.Helper()
	var err error
	n.Do(func() { opened, err = open() })
	Check(n.tb, err)
	n.tb.Cleanup(func() { opened.Close() })
	return opened
}

// IP runs lines of ip(8) commands and returns their output.
func (n *Namespace) IP(format string, args ...any) string {
	n.tb.Helper()
	return n.run(fmt.Sprintf(format, args...), "-batch", "-")
}

// Show returns the output of one ip(8) command, which may start with options.
func (n *Namespace) Show(command string) string {
	n.tb.Helper()
	return n.run("", strings.Fields(command)...)
}

// Try runs an ip(8) command that may lose a race with the code under test.
func (n *Namespace) Try(command string) {
	n.Do(func() { _ = exec.Command("ip", strings.Fields(command)...).Run() })
}

func (n *Namespace) run(input string, args ...string) string {
	n.tb.Helper()
	command := exec.Command("ip", args...)
	command.Stdin = strings.NewReader(input + "\n")
	var output []byte
	var err error
	n.Do(func() { output, err = command.CombinedOutput() })
	if err != nil {
		n.tb.Fatalf("ip %s %.200s: %v\n%s", args, input, err, output)
	}
	return string(output)
}

// Sysctl sets a value below /proc/sys/net.
func (n *Namespace) Sysctl(path, value string) {
	n.tb.Helper()
	var err error
	n.Do(func() { err = os.WriteFile("/proc/sys/net/"+path, []byte(value), 0) })
	Check(n.tb, err)
}

// Connect joins n to peer by a link called name at both ends. Here it has the
// given index and the address fe80::1; there, index+1000 and fe80::2. Indexes
// that differ make the kernel report carrier loss at once.
func (n *Namespace) Connect(peer *Namespace, name string, index uint32) {
	n.tb.Helper()
	n.IP("link add %s index %d type veth peer name %[1]s index %[3]d netns %d", name, index, index+1000, peer.thread)
	const raise = "link set %s addrgenmode none\nlink set %[1]s up\naddr add fe80::%d/64 dev %[1]s nodad"
	n.IP(raise, name, 1)
	peer.IP(raise, name, 2)
	for _, end := range []*Namespace{n, peer} {
		Eventually(n.tb, name+" is ready", func() bool {
			return strings.Contains(end.Show("-6 route show table local dev "+name), "ff00::/8") &&
				strings.Contains(end.Show("link show "+name), "state UP")
		})
	}
}

// Eventually waits for a condition.
func Eventually(tb testing.TB, what string, condition func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("timed out waiting until %s", what)
		}
	}
}

// Check ends the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}
