//go:build linux

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
)

var initialised = regexp.MustCompile(`(?m)^init (\S+) .* (\d+) bytes`)

// Generated bindings unpack their schema before main, so an idle import is not free.
func TestProgramsUnpackNoSchemaButTheirOwn(t *testing.T) {
	t.Parallel()
	const module, mostBytes = "github.com/weftnos/weft/", 4 << 20
	plugins, err := filepath.Glob(labtest.Bin(t, "weft-*"))
	labtest.Check(t, err)
	for _, program := range append(plugins, labtest.Bin(t, "weftd")) {
		own := module + "yang/"
		if name, isPlugin := strings.CutPrefix(filepath.Base(program), "weft-"); isPlugin {
			own = module + "plugins/" + name + "/"
		}
		command := labtest.Command(t, program, "--version")
		command.Env = append(os.Environ(), "GODEBUG=inittrace=1")
		total := 0
		for _, line := range initialised.FindAllStringSubmatch(labtest.Run(t, command).Stderr, -1) {
			bytes, _ := strconv.Atoi(line[2])
			if total += bytes; strings.HasPrefix(line[1], module) && !strings.HasPrefix(line[1], own) && bytes > 256<<10 {
				t.Errorf("%s spends %d bytes on %s", program, bytes, line[1])
			}
		}
		if total == 0 || total > mostBytes {
			t.Errorf("%s allocates %d bytes before main", program, total)
		}
	}
}
