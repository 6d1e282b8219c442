// Package testenv gives tests what they need from the machine, or skips them
// with the reason. Where WEFT_NO_SKIP is set, as in CI, they fail instead.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test that cannot run here.
func Missing(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("WEFT_NO_SKIP") != "" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}

// Root requires root.
func Root(tb testing.TB) {
	tb.Helper()
	if os.Geteuid() != 0 {
		Missing(tb, "needs root")
	}
}

// Program returns the path of an installed program, given by name or path.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "needs "+name)
	}
	return path
}

// Data returns a path within the public test data.
func Data(tb testing.TB, elements ...string) string {
	tb.Helper()
	root := os.Getenv("WEFT_TESTDATA")
	if root == "" {
		Missing(tb, "needs WEFT_TESTDATA")
	}
	return filepath.Join(append([]string{root}, elements...)...)
}

// Thorough reports whether tests that sample their cases should run them all.
func Thorough() bool { return os.Getenv("WEFT_THOROUGH") != "" }
