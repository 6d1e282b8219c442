package outside

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTheGuidesPluginCompiles(t *testing.T) {
	guide, err := os.ReadFile("../../docs/plugins.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(string(guide), "```go\n")
	source, _, _ := strings.Cut(rest, "```")
	module := Example(t)
	if err := os.WriteFile(filepath.Join(string(module), "guide.go"), []byte(source), 0o644); err != nil {
		t.Fatal(err)
	}
	module.Go(t, "build", "-o", os.DevNull, "guide.go")
}
