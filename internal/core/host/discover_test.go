package host

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

func TestScanExplainsEachBadBinary(t *testing.T) {
	want := map[string]string{
		"chatty":    `printed "hello from init" before the handshake`,
		"future":    fmt.Sprintf("contract version %d and this host speaks version %d", contract.Version+1, contract.Version),
		"stillborn": `exit status 2, after "panic: no way to start"`,
		"misnamed":  "must be named weft-other",
		"text":      "exec format error",
	}
	r := newRig(t, "chatty", "future", "stillborn", "misnamed", "puppet", "puppet.old")
	r.must(os.WriteFile(r.path("text"), []byte("not a program"), 0o755))
	found := r.Scan()
	if len(found) != len(want)+1 {
		t.Fatalf("found %v", found)
	}
	for _, plugin := range found {
		if plugin.Name != "puppet" {
			r.wantError(plugin.Err, plugin.Path, want[plugin.Name])
		} else if plugin.Err != nil || plugin.Info.Name != "puppet" {
			t.Errorf("the good plugin is %+v", plugin)
		}
	}
	if left := r.children(); left > 0 {
		t.Errorf("%d processes are left", left)
	}
}

func TestUnknownPluginNamesTheKnown(t *testing.T) {
	r := newRig(t, "puppet")
	_, err := r.Describe("absent")
	r.wantError(err, "weft-absent", r.dir, "found: puppet")
	_, err = r.Describe("../puppet")
	r.wantError(err, "not a plugin's name")
}

func TestDescriptionsAreCachedUntilTheBinaryChanges(t *testing.T) {
	r := newRig(t, "loud")
	first := r.Scan()[0].Info.Version
	r.reopen()
	if got := r.Scan()[0].Info.Version; got != first || r.logged("loud ran") != 1 {
		t.Errorf("version %s after %s, in %d runs", got, first, r.logged("loud ran"))
	}
	r.must(os.WriteFile(filepath.Join(r.state, "host", "loud.json"), []byte(`{"Vers`), 0o600))
	r.reopen()
	if got := r.Scan()[0].Info.Version; got != first {
		t.Errorf("version %q from a torn cache", got)
	}
	r.install("loud", "v2", 0o755)
	if got := r.Scan()[0].Info.Version; got == first || got == "" {
		t.Errorf("version %q after an upgrade from %s", got, first)
	}
}

func TestWatchSeesPluginsComeAndGo(t *testing.T) {
	r := newRig(t)
	scans := make(chan []Plugin, 2)
	go r.Watch(t.Context(), func(plugins []Plugin) { scans <- plugins })
	r.must(os.Symlink(r.executable(), r.path("late")))
	if got := <-scans; len(got) != 1 || got[0].Info.Name != "late" {
		t.Fatalf("got %v", got)
	}
	r.must(os.Remove(r.path("late")))
	if got := <-scans; len(got) != 0 {
		t.Fatalf("got %v", got)
	}
}

func TestValidateLeavesTheInstanceAlone(t *testing.T) {
	r := newRig(t, "puppet")
	r.wantError(r.Validate("puppet", []byte("wrong")), "plugin puppet: that will not do")
	r.run("puppet")
	r.wantError(r.Validate("puppet", []byte("explosive")), "panic: a faulty check")
	r.must(r.Validate("puppet", []byte("{}")))
	r.ask("nothing", 0)
	r.eventually("the validating process to go", func() bool { return r.children() == 1 })
}

func TestLongDirectoriesDoNotOverflowTheSocketPath(t *testing.T) {
	r := newRig(t, "puppet")
	r.state = filepath.Join(r.state, strings.Repeat("x", 200))
	r.reopen()
	r.run("puppet")
	r.ask("nothing", 0)
}

func TestSearchPathPutsGivenDirectoriesFirst(t *testing.T) {
	executable, _ := os.Executable()
	beside := filepath.Dir(executable)
	if got := SearchPath("/a"); !slices.Equal(got, []string{"/a", beside, filepath.Join(filepath.Dir(beside), "lib/weft")}) {
		t.Errorf("got %v", got)
	}
}
