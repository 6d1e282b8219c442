// Package outside lets tests build the example plugin as its author would: in a
// module of its own, away from the checkout.
package outside

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Module is the directory of a copy of the example.
type Module string

// Example copies examples/trail to a temporary workspace with the checkout.
func Example(tb testing.TB) Module {
	tb.Helper()
	checkout := Module("").Go(tb, "list", "-m", "-f", "{{.Dir}}", "github.com/weftnos/weft")
	dir := tb.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(checkout, "examples", "trail"))); err != nil {
		tb.Fatal(err)
	}
	// With the checkout's checksums, the build needs no network.
	sums, err := os.ReadFile(filepath.Join(checkout, "go.sum"))
	if err := errors.Join(err, os.WriteFile(filepath.Join(dir, "go.work.sum"), sums, 0o644)); err != nil {
		tb.Fatal(err)
	}
	Module(dir).Go(tb, "work", "init", ".")
	Module(dir).Go(tb, "work", "edit", "-replace", "github.com/weftnos/weft="+checkout)
	return Module(dir)
}

// Go runs the go command in the module, and returns its output.
func (m Module) Go(tb testing.TB, args ...string) string {
	tb.Helper()
	command := exec.Command("go", args...)
	var complaints strings.Builder
	command.Dir, command.Stderr = string(m), &complaints
	output, err := command.Output()
	if err != nil {
		tb.Fatalf("go %s: %v\n%s%s", strings.Join(args, " "), err, output, &complaints)
	}
	return strings.TrimSpace(string(output))
}

// Build returns the path of the plugin's binary.
func (m Module) Build(tb testing.TB) string {
	tb.Helper()
	m.Go(tb, "build", "-ldflags=-s -w", "-o", "weft-trail")
	return filepath.Join(string(m), "weft-trail")
}

// Edit replaces text in one of the module's files.
func (m Module) Edit(tb testing.TB, file, old, replacement string) {
	tb.Helper()
	path := filepath.Join(string(m), file)
	text, err := os.ReadFile(path)
	if err != nil || !strings.Contains(string(text), old) {
		tb.Fatalf("no %q in %s: %v", old, file, err)
	}
	if err := os.WriteFile(path, []byte(strings.Replace(string(text), old, replacement, 1)), 0o644); err != nil {
		tb.Fatal(err)
	}
}
