package labtest

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// built is the directory to which this process compiled the programs, if it did.
var built string

// leastParallel is how many tests run at once on a small machine, unless
// -parallel says otherwise. They mostly wait for timers.
const leastParallel = 4

// Main is a TestMain that removes the programs that [Bin] compiled.
func Main(m *testing.M) {
	// The flag exists in every test binary, and the command line is parsed later.
	_ = flag.Set("test.parallel", strconv.Itoa(max(leastParallel, runtime.GOMAXPROCS(0))))
	defer func() {
		if built != "" {
			os.RemoveAll(built)
		}
	}()
	m.Run()
}

var binaries = sync.OnceValues(func() (string, error) {
	if dir := os.Getenv("WEFT_BIN"); dir != "" {
		return filepath.Abs(dir)
	}
	var err error
	if built, err = os.MkdirTemp("", "weft-bin-"); err != nil {
		return "", err
	}
	// Plugins run as an unprivileged user.
	if err := os.Chmod(built, 0o755); err != nil {
		return "", err
	}
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", built, "github.com/weftnos/weft/cmd/...")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return built, nil
})

// Bin returns the path of one of Weft's programs. They are those in the
// directory WEFT_BIN, or else compiled once for all tests.
func Bin(tb testing.TB, name string) string {
	tb.Helper()
	dir, err := binaries()
	if err != nil {
		tb.Fatal(err)
	}
	return filepath.Join(dir, name)
}

// Result is how a program ended.
type Result struct {
	Stdout, Stderr string
	Status         int
}

// Weft runs the weft program, whatever its exit status.
func Weft(tb testing.TB, args ...string) Result {
	tb.Helper()
	return Run(tb, Command(tb, Bin(tb, "weft"), args...))
}

// Command prepares a program that is killed if it outlasts the test's patience.
func Command(tb testing.TB, program string, args ...string) *exec.Cmd {
	command := exec.CommandContext(Context(tb), program, args...)
	// A child that went into the background may hold the output open.
	command.WaitDelay = time.Second
	return command
}

// Run runs a command, whatever its exit status.
func Run(tb testing.TB, command *exec.Cmd) Result {
	tb.Helper()
	return collect(tb, command, command.Run)
}

func collect(tb testing.TB, command *exec.Cmd, run func() error) Result {
	tb.Helper()
	var stdout, stderr strings.Builder
	command.Stdout, command.Stderr = &stdout, &stderr
	if err := run(); command.ProcessState == nil {
		tb.Fatalf("%s: %v", command, err)
	}
	return Result{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// Must returns the output of a program that has to succeed.
func (r Result) Must(tb testing.TB) string {
	tb.Helper()
	if r.Status != 0 {
		tb.Fatalf("exit status %d:\n%s%s", r.Status, r.Stdout, r.Stderr)
	}
	return r.Stdout
}

// InstallAlone returns a weftd that has one plugin beside it. Otherwise each node
// of a large lab, on their shared CPUs, would start every plugin to read its module.
func InstallAlone(tb testing.TB, plugin string) string {
	dir := TempDir(tb)
	Run(tb, Command(tb, "cp", Bin(tb, "weftd"), Bin(tb, "weft-"+plugin), dir)).Must(tb)
	return filepath.Join(dir, "weftd")
}
