package topology

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/weftnos/weft/internal/textfile"
	"github.com/weftnos/weft/internal/usage"
)

// Load returns the topology that source names: a generator's spec or a file.
// Its errors count as wrong usage, and name the file and line.
func Load(source string) (*Topology, error) {
	t, err := load(source)
	if err != nil {
		return nil, usage.Errorf("%w", err)
	}
	return t, nil
}

func load(source string) (*Topology, error) {
	if IsSpec(source) {
		return Generate(source)
	}
	file, err := os.Open(source)
	if errors.Is(err, os.ErrNotExist) && strings.Contains(source, ":") {
		return nil, fmt.Errorf("%s is neither a file nor a generator: line:N, ring:N, grid:COLUMNSxROWS or random:N", source)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, MaxFileSize+1))
	if err != nil {
		return nil, err
	}
	return Parse(source, data)
}

// Parse reads a topology in any format. The content decides which, with the
// extension of name as a hint.
func Parse(name string, data []byte) (*Topology, error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("%s: larger than the limit of %d MiB", name, MaxFileSize>>20)
	}
	text, err := textfile.Decode(name, fromDeclaredEncoding(data))
	if err != nil {
		return nil, err
	}
	b := newBuilder(name)
	err = formatOf(name, text)(b, text)
	if err == nil {
		err = b.finish()
	}
	if err == nil {
		return b.topology, nil
	}
	located := &textfile.Error{Cause: err.Error()}
	errors.As(err, &located)
	located.Name = name
	return nil, located
}

var (
	gmlOpening  = regexp.MustCompile(`(?im)^\s*graph\s*\[`)
	yamlOpening = regexp.MustCompile(`(?im)^(nodes|links|generate)\s*:`)
	jsonOpening = regexp.MustCompile(`^(\{|\[\s*[\[{\]])`)
)

func formatOf(name string, text []byte) func(*builder, []byte) error {
	start := bytes.TrimSpace(text)
	start = start[:min(len(start), 64<<10)]
	extension := strings.ToLower(filepath.Ext(name))
	switch {
	case bytes.HasPrefix(start, []byte("<")):
		return readGraphML
	case extension == ".yaml" || extension == ".yml":
		return readYAML
	case extension == ".json" || jsonOpening.Match(start):
		return readJSON
	case extension == ".gml" || gmlOpening.Match(start):
		return readGML
	case yamlOpening.Match(start):
		return readYAML
	default:
		return readCSV
	}
}

// errorAt returns an error for a line of the file being read.
func errorAt(line int, format string, args ...any) error {
	return &textfile.Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}
