package host

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/weftnos/weft/plugins/sdk"
)

// longWait is only ever waited out by a failing test.
const longWait = 90 * time.Second

// rig is a host with directories of its own, and a daemon's view of one instance.
type rig struct {
	testing.TB
	*Host
	dir, state string
	instance   *Instance
	notices    chan Notice

	mu  sync.Mutex
	log strings.Builder
}

func newRig(tb testing.TB, plugins ...string) *rig {
	if t, ok := tb.(*testing.T); ok {
		t.Parallel()
	}
	r := &rig{TB: tb, dir: tb.TempDir(), state: tb.TempDir(), notices: make(chan Notice)}
	for _, name := range plugins {
		r.must(os.Symlink(r.executable(), r.path(name)))
	}
	r.reopen()
	return r
}

func (r *rig) reopen() {
	var err error
	r.Host, err = New(Options{Dirs: []string{r.dir}, StateDir: r.state, Logger: slog.New(slog.NewTextHandler(r, nil))})
	r.must(err)
	r.Cleanup(r.Close)
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(line)
}

func (r *rig) logged(text string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Count(r.log.String(), text)
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) wantError(err error, parts ...string) {
	r.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			r.Fatalf("got error %v, want one with %q", err, part)
		}
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, binaryPrefix+name) }

func (r *rig) executable() string {
	path, err := os.Executable()
	r.must(err)
	return path
}

// install puts a copy of the test binary, with a suffix, in a plugin's place.
func (r *rig) install(name, suffix string, mode os.FileMode) []byte {
	content, err := os.ReadFile(r.executable())
	r.must(err)
	content = append(content, suffix...)
	// A child forked meanwhile would hold the file open, and make it "busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	r.must(os.WriteFile(r.path(name)+".new", content, mode))
	r.must(os.Chmod(r.path(name)+".new", mode))
	r.must(os.Rename(r.path(name)+".new", r.path(name)))
	return content
}

func (r *rig) eventually(what string, holds func() bool) {
	r.Helper()
	for deadline := time.Now().Add(longWait); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("waited in vain for %s", what)
		}
	}
}

// next returns the next notice of a type. It skips only changes of state.
func next[T any](r *rig) T {
	r.Helper()
	for {
		select {
		case notice := <-r.notices:
			if body, ok := notice.Body.(T); ok {
				return body
			}
			if _, skip := notice.Body.(StateChanged); !skip {
				r.Fatalf("got %T %.300s, want %T", notice.Body, fmt.Sprint(notice.Body), *new(T))
			}
		case <-time.After(longWait):
			r.Fatalf("no %T came; status %+v", *new(T), r.instance.Status())
		}
	}
}

func (r *rig) run(name string) sdk.Info {
	r.Helper()
	r.instance = r.Run(name, r.notices)
	return r.started()
}

func (r *rig) started() sdk.Info {
	r.Helper()
	info := next[Started](r).Info
	r.instance.Send(0, sdk.Start{})
	return info
}

func (r *rig) order(action string, n int) {
	r.instance.Send(0, sdk.Action{Name: action, Input: fmt.Append(nil, n)})
}

// answer waits for an action's result, and also returns the effects before it.
func (r *rig) answer() (string, sdk.Effects) {
	r.Helper()
	var before sdk.Effects
	for {
		for _, effect := range next[Effects](r).Effects {
			if result, ok := effect.(sdk.ActionResult); ok {
				return string(result.Output) + result.Error, before
			}
			before.Add(effect)
		}
	}
}

func (r *rig) ask(action string, n int) string {
	r.Helper()
	r.order(action, n)
	answer, _ := r.answer()
	return answer
}

func (r *rig) wantGoodbye(restarting bool) {
	r.Helper()
	send, _ := next[Effects](r).Effects[0].(sdk.Send)
	if want := fmt.Sprint("goodbye, restarting=", restarting); string(send.Payload) != want {
		r.Fatalf("got %q, want %q", send.Payload, want)
	}
}

// alive reports whether a process exists and is no zombie.
func alive(pid int) bool {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	return err == nil && !strings.Contains(string(status), "State:\tZ")
}

// children counts the processes that were started from the rig's directory.
func (r *rig) children() (count int) {
	paths, _ := filepath.Glob("/proc/[0-9]*/cmdline")
	for _, path := range paths {
		if command, _ := os.ReadFile(path); strings.HasPrefix(string(command), r.dir) {
			count++
		}
	}
	return count
}
