package config_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/weftnos/weft/internal/core/config"
	"github.com/weftnos/weft/internal/core/schema"
	"github.com/weftnos/weft/internal/core/schema/data"
	"github.com/weftnos/weft/internal/core/schema/schematest"
	"github.com/weftnos/weft/internal/core/state"
)

const (
	mtu         = "/device/config/mtu"
	pendingFile = "pending.json"
)

var quiet = slog.New(slog.DiscardHandler)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func open(tb testing.TB, dir string, modules ...map[string]string) *config.Store {
	store := must(config.Open(dir, state.New(schematest.Load(tb, modules...), quiet), quiet))
	tb.Cleanup(store.Close)
	return store
}

func restart(tb testing.TB, old *config.Store, dir string) *config.Store {
	old.Close()
	store := open(tb, dir)
	check(store.Start("", nil))
	return store
}

func setMTU(store *config.Store, request config.Request, value int) error {
	_, err := store.Change(request, func(m data.Merger) error { return m.SetValue(must(m.Schema().Path(mtu)), value) })
	return err
}

func merge(store *config.Store, text string) (config.Result, error) {
	return store.Load(config.Request{}, must(config.ParseFile("f", []byte(text))), false)
}

func expectMTU(t *testing.T, store *config.Store, want uint64) {
	t.Helper()
	if got := store.Running().Value(mtu); got != want {
		t.Errorf("mtu is %v, want %d", got, want)
	}
}

// fillDisk makes the store's next write fail as on a full disk.
func fillDisk(dir string) { check(os.Symlink("/dev/full", filepath.Join(dir, "commits", "next.tmp"))) }

func TestFailedApplyIsUndoneInReverse(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir)
	var calls []string
	for _, name := range []string{"a", "b", "c"} {
		store.Register(config.Hook{
			Name:     name,
			Validate: func(*config.Config) error { calls = append(calls, "validate "+name); return nil },
			Apply: func(_, next *config.Config) error {
				if calls = append(calls, fmt.Sprint(name, next.Value(mtu))); name == "b" && next.Has(mtu) {
					return errors.New("no")
				}
				return nil
			},
		})
	}
	if err := setMTU(store, config.Request{}, 100); !errors.Is(err, config.ErrNotApplied) {
		t.Errorf("got %v", err)
	}
	if want := []string{"validate a", "validate b", "validate c", "a100", "b100", "b1500", "a1500"}; !slices.Equal(calls, want) {
		t.Errorf("got %v, want %v", calls, want)
	}
	expectMTU(t, store, 1500)
	expectMTU(t, restart(t, store, dir), 1500)
}

func TestFullDiskKeepsTheOldConfiguration(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir)
	check(setMTU(store, config.Request{}, 100))
	store.Register(config.Hook{Apply: func(_, _ *config.Config) error { t.Error("applied"); return nil }})
	fillDisk(dir)
	if err := setMTU(store, config.Request{}, 200); !errors.Is(err, config.ErrNotStored) || !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
	expectMTU(t, store, 100)
	expectMTU(t, restart(t, store, dir), 100)
}

func TestHistoryIsBoundedAndRollsBack(t *testing.T) {
	store := open(t, t.TempDir())
	for i := 1; i <= config.MaxCommits+2; i++ {
		check(setMTU(store, config.Request{User: "op"}, 100+i))
	}
	if commits := must(store.History()); len(commits) != config.MaxCommits || commits[0].Number != config.MaxCommits+2 || commits[0].User != "op" {
		t.Errorf("%d commits, the newest %+v", len(commits), commits[0])
	}
	if _, err := store.Rollback(config.Request{}, 2); !errors.Is(err, config.ErrUnknownCommit) {
		t.Errorf("got %v", err)
	}
	must(store.Rollback(config.Request{}, 3))
	expectMTU(t, store, 103)
	if got, want := must(store.Diff(4, 5)), []config.Change{{Path: mtu, Old: "104", New: "105"}}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestDamagedOrNewerStateIsNamed(t *testing.T) {
	for content, want := range map[string]string{"{": "is damaged", `{"version":2}`: "format version 2", `{"version":1}` + "\n{\nnull": "is damaged"} {
		dir := t.TempDir()
		check(setMTU(open(t, dir), config.Request{}, 100))
		check(os.WriteFile(filepath.Join(dir, "commits", "00000001.jsonl"), []byte(content), 0o600))
		if _, err := config.Open(dir, state.New(schematest.Load(t), quiet), quiet); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", content, err)
		}
	}
}

func TestDiffHidesSecretsAndShowsOnlyChangedItems(t *testing.T) {
	store := open(t, t.TempDir())
	must(merge(store, `device: {config: {password: first, server: [a, b]}}`))
	result := must(merge(store, `{device: {config: {password: second, server: [b, c]}}, ports: {port: [name: p]}}`))
	want := []config.Change{
		{Path: "/device/config/password", Old: config.Hidden, New: config.Hidden},
		{Path: "/device/config/server", Old: `["a"]`, New: `["c"]`},
		{Path: "/ports/port[name=p]/config/name", New: `"p"`},
	}
	if diff := cmp.Diff(want, config.Diff(result.Previous, result.Next)); diff != "" {
		t.Error(diff)
	}
}

func TestAbsentPluginKeepsItsConfiguration(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir, schematest.Plugin())
	want := must(merge(store, `
gossip: {config: {fanout: 3, key: hush}}
ports: {port: [{name: a, config: {chatty: true}}]}
rules: {rule: [{protocol: GOSSIP, id: 1, action: drop}]}`)).Next
	if got := string(want.JSON("/gossip")); got != `{"test-plugin:gossip":{"config":{"fanout":3,"key":"hush"}}}` {
		t.Errorf("the plugin gets %s", got)
	}
	if got := string(want.ModulesJSON("test-device")); strings.Contains(got, "test-plugin") || !strings.Contains(got, `"cost":10`) {
		t.Errorf("the core gets %s", got)
	}
	store = restart(t, store, dir)
	check(setMTU(store, config.Request{}, 100))
	store = restart(t, store, dir)
	check(store.SetSchema(want.Schema))
	if got := config.Diff(want, store.Running()); len(got) != 1 || got[0].Path != mtu {
		t.Errorf("differs by %v", got)
	}
}

func TestStartupRule(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "weft.yaml")
	start := func(text string, flagMTU string) *config.Store {
		check(os.WriteFile(file, []byte(text), 0o600))
		store := open(t, dir)
		check(store.Start(file, []config.Setting{
			{Path: mtu, Value: flagMTU}, {Path: "/device/config/server", Value: []string{"flag"}}, {Path: "/ports/port[name=*]"},
		}))
		return store
	}
	const text = "device: {config: {mtu: 100, name: a, server: [file]}}"
	store := start(text, "200")
	expectMTU(t, store, 200)
	if got := fmt.Sprint(store.Running().Value("/device/config/server"), store.Running().Value("/ports/port[name=*]/name")); got != "[file flag]*" {
		t.Errorf("merged to %s", got)
	}
	must(merge(store, "device: {config: {mtu: 300, name: b}}"))

	store = start(text, "200")
	if expectMTU(t, store, 300); store.Latest() != 2 {
		t.Errorf("an unchanged start made commit %d", store.Latest())
	}
	store = start(text, "400")
	if expectMTU(t, store, 400); store.Running().Value("/device/config/name") != "b" {
		t.Error("a new flag reloaded the file")
	}
	store = start("device: {config: {mtu: 101}}", "400")
	if expectMTU(t, store, 400); store.Running().Has("/device/config/name") {
		t.Error("a changed file did not replace the configuration")
	}
	must(store.Rollback(config.Request{}, 2))
	expectMTU(t, store, 300)
}

func TestUnconfirmedCommitIsUndone(t *testing.T) {
	sleep := func(duration time.Duration) { time.Sleep(duration); synctest.Wait() }
	for name, meanwhile := range map[string]func(*testing.T, *config.Store, string) *config.Store{
		"after a restart": func(t *testing.T, store *config.Store, dir string) *config.Store {
			sleep(40 * time.Second)
			store = restart(t, store, dir)
			expectMTU(t, store, 200)
			sleep(20 * time.Second)
			return store
		},
		"when it expired while the daemon was down": func(t *testing.T, store *config.Store, dir string) *config.Store {
			store.Close()
			sleep(time.Hour)
			return restart(t, store, dir)
		},
		"at a start on a full disk": func(t *testing.T, store *config.Store, dir string) *config.Store {
			store.Close()
			sleep(time.Hour)
			store = open(t, dir)
			fillDisk(dir)
			check(store.Start("", nil))
			return store
		},
		"on a full disk": func(_ *testing.T, store *config.Store, dir string) *config.Store {
			fillDisk(dir)
			sleep(time.Minute)
			return store
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				dir := t.TempDir()
				store := open(t, dir)
				check(setMTU(store, config.Request{}, 100))
				check(setMTU(store, config.Request{ConfirmID: "x", ConfirmWithin: time.Minute}, 200))
				store = meanwhile(t, store, dir)
				expectMTU(t, store, 100)
				store = restart(t, store, dir)
				expectMTU(t, store, 100)
				check(setMTU(store, config.Request{}, 300))
			})
		})
	}
}

func TestConfirmedCommitSurvivesARestart(t *testing.T) {
	dir := t.TempDir()
	store := open(t, dir)
	check(setMTU(store, config.Request{ConfirmID: "x", ConfirmWithin: time.Hour}, 200))
	store = restart(t, store, dir)
	check(store.Confirm("x"))
	store = restart(t, store, dir)
	if id, _ := store.Pending(); id != "" {
		t.Error("still pending")
	}
	expectMTU(t, store, 200)
}

func TestHookErrorIsTracedToItsLine(t *testing.T) {
	hook := config.Hook{Validate: func(*config.Config) error { return &schema.Error{Path: mtu, Cause: "too small"} }}
	_, err := must(config.ParseFile("f", []byte("device:\n  config:\n    mtu: 70\n"))).Check(schematest.Load(t), hook)
	if want := "f:3: /device/config/mtu: too small"; fmt.Sprint(err) != want {
		t.Errorf("got %v, want %s", err, want)
	}
}

// After a restart only the calendar is left, so a stepped one ends the wait.
func TestSteppedClockNeverProlongsAnUnconfirmedCommit(t *testing.T) {
	for _, years := range []int{-1, 1} {
		dir := t.TempDir()
		store := open(t, dir)
		check(setMTU(store, config.Request{}, 100))
		check(setMTU(store, config.Request{ConfirmID: "x", ConfirmWithin: time.Hour}, 200))
		path, record := filepath.Join(dir, "commits", pendingFile), map[string]any{}
		check(json.Unmarshal(must(os.ReadFile(path)), &record))
		record["deadline"] = time.Now().AddDate(years, 0, 0)
		check(os.WriteFile(path, must(json.Marshal(record)), 0o600))
		expectMTU(t, restart(t, store, dir), 100)
	}
}

func FuzzStateDirectory(f *testing.F) {
	model, dir := schematest.Load(f), f.TempDir()
	files := []string{filepath.Join(dir, "commits", "00000001.jsonl"), filepath.Join(dir, "commits", pendingFile)}
	store := open(f, dir, schematest.Plugin())
	file := must(config.ParseFile("f", []byte(`{device: {config: {mtu: 70}}, gossip: {config: {fanout: 3}}}`)))
	must(store.Load(config.Request{ConfirmID: "x", ConfirmWithin: time.Hour}, file, false))
	store.Close()
	f.Add(must(os.ReadFile(files[0])), must(os.ReadFile(files[1])))
	withPlugin := schematest.Load(f, schematest.Plugin())
	f.Fuzz(func(t *testing.T, commit, pending []byte) {
		check(os.RemoveAll(filepath.Dir(files[0])))
		check(os.Mkdir(filepath.Dir(files[0]), 0o700))
		check(errors.Join(os.WriteFile(files[0], commit, 0o600), os.WriteFile(files[1], pending, 0o600)))
		store, err := config.Open(dir, state.New(model, quiet), quiet)
		if err != nil {
			if !strings.Contains(err.Error(), dir) {
				t.Errorf("%v names no file", err)
			}
			return
		}
		defer store.Close()
		// Either may refuse what it finds.
		_ = errors.Join(store.SetSchema(withPlugin), store.Start("", nil))
		if !json.Valid(store.Running().JSON()) {
			t.Errorf("it runs %s", store.Running().JSON())
		}
	})
}
