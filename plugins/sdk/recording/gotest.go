package recording

import (
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"unicode"
)

const testSource = `package %s

import (
	"testing"

	"github.com/weftnos/weft/plugins/sdk/sdktest"
)

func TestReplay%s(t *testing.T) {
	sdktest.Replay(t, Plugin, %q)
}
`

// WriteTest writes a Go test that replays the recording, which goes in the
// testdata folder beside it. The test joins the package in its folder, and
// expects that to have a variable named Plugin. It overwrites nothing.
func (r *Recording) WriteTest(path string) (dataPath string, err error) {
	dir, name := filepath.Dir(path), strings.TrimSuffix(filepath.Base(path), "_test.go")
	pkg, err := packageIn(dir)
	if err != nil {
		return "", err
	}
	dataPath = filepath.Join(dir, "testdata", name+".jsonl")
	for _, file := range []string{path, dataPath} {
		if _, err := os.Stat(file); err == nil {
			return "", fmt.Errorf("%s exists already", file)
		}
	}
	if err := os.MkdirAll(filepath.Dir(dataPath), 0o755); err != nil {
		return "", err
	}
	if err := r.Save(dataPath); err != nil {
		return "", err
	}
	return dataPath, os.WriteFile(path, fmt.Appendf(nil, testSource, pkg, camelCase(name), "testdata/"+name+".jsonl"), 0o644)
}

func packageIn(dir string) (string, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	for _, file := range files {
		if !strings.HasSuffix(file.Name(), ".go") || strings.HasSuffix(file.Name(), "_test.go") {
			continue
		}
		if source, err := parser.ParseFile(token.NewFileSet(), filepath.Join(dir, file.Name()), nil, parser.PackageClauseOnly); err == nil {
			return source.Name.Name, nil
		}
	}
	return "", fmt.Errorf("%s holds no Go package: put the test beside the plugin's source", dir)
}

func camelCase(name string) string {
	var joined strings.Builder
	for word := range strings.FieldsFuncSeq(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		letters := []rune(word)
		letters[0] = unicode.ToUpper(letters[0])
		joined.WriteString(string(letters))
	}
	return joined.String()
}
