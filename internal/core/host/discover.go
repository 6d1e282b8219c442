package host

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/weftnos/weft/internal/pulse"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	binaryPrefix = "weft-"
	// pollInterval is how often binaries are looked at. One is taken to have
	// changed when two looks agree, so that a copy under way is not run.
	pollInterval = time.Second
	// scanWidth is how many binaries are described at once.
	scanWidth = 4
)

// validName leaves out the likes of weft-x.new and weft-x.dpkg-old.
var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)

// Plugin is a binary that was found.
type Plugin struct {
	Name string
	Path string
	// Info is set unless Err says why the binary cannot be used.
	Info sdk.Info
	Err  error
}

// SearchPath returns the given directories, then the executable's own, then
// ../lib/weft from there.
func SearchPath(given ...string) []string {
	executable, err := os.Executable()
	if err != nil {
		return given
	}
	beside := filepath.Dir(executable)
	return slices.Concat(given, []string{beside, filepath.Join(beside, "..", "lib", "weft")})
}

// Scan looks for plugins afresh, and returns them by name. It runs only the
// binaries that it has not seen before, and leaves no process.
func (h *Host) Scan() []Plugin { return h.describeAll(h.locateAll()) }

// Watch calls changed with the result of a [Host.Scan] soon after it begins,
// and then whenever a binary comes, goes or changes, until ctx ends.
func (h *Host) Watch(ctx context.Context, changed func([]Plugin)) {
	var reported, previous []build
	for {
		select {
		case <-ctx.Done():
			return
		case <-h.ctx.Done():
			return
		case <-pulse.Next(pollInterval):
		}
		builds := h.locateAll()
		if slices.Equal(builds, previous) && !slices.Equal(builds, reported) {
			reported = builds
			changed(h.describeAll(builds))
		}
		previous = builds
	}
}

func (h *Host) describeAll(builds []build) []Plugin {
	plugins := make([]Plugin, len(builds))
	var group errgroup.Group
	group.SetLimit(scanWidth)
	for i, b := range builds {
		group.Go(func() error {
			e := h.entry(b.Name)
			e.mu.Lock()
			defer e.mu.Unlock()
			hadSpare := e.spare != nil
			d, err := e.describe(b)
			if !hadSpare {
				e.closeSpare()
			}
			plugins[i] = Plugin{Name: b.Name, Path: b.Path, Info: d.Info, Err: err}
			return nil
		})
	}
	_ = group.Wait() // Each plugin carries its own error.
	return plugins
}

// names lists what looks like a plugin. A directory that is absent is no fault.
func (h *Host) names() []string {
	var names []string
	for _, dir := range h.dirs {
		files, _ := os.ReadDir(dir)
		for _, file := range files {
			if name, ok := strings.CutPrefix(file.Name(), binaryPrefix); ok && validName.MatchString(name) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (h *Host) locateAll() []build {
	var builds []build
	for _, name := range h.names() {
		if b, err := h.locate(name); err == nil {
			builds = append(builds, b)
		}
	}
	return builds
}

// locate finds the binary that a name stands for at this moment.
func (h *Host) locate(name string) (build, error) {
	if !validName.MatchString(name) {
		return build{}, fmt.Errorf("%q is not a plugin's name: use lower-case letters, digits, '-' and '_'", name)
	}
	for _, dir := range h.dirs {
		path := filepath.Join(dir, binaryPrefix+name)
		if file, err := os.Stat(path); err == nil && file.Mode().IsRegular() {
			checksums := strings.ToLower(strings.Join(h.policy(name).Checksums, " "))
			return build{Name: name, Path: path, Identity: identify(file), Checksums: checksums}, nil
		}
	}
	return build{}, fmt.Errorf("no plugin %s%s in %s (found: %s)",
		binaryPrefix, name, strings.Join(h.dirs, ", "), cmp.Or(strings.Join(h.names(), ", "), "none"))
}

func (h *Host) policy(name string) Policy {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.policies[name]
}
