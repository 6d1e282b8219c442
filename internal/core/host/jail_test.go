package host

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/sdk"
)

// daemonKey names the variable that makes the test binary a daemon, and gives
// it a directory.
const daemonKey = "WEFT_TEST_DAEMON"

// actAsDaemon runs the plugin "binder", prints its id and its description of
// its process, and waits to be killed.
func actAsDaemon(dir string) {
	h, err := New(Options{Dirs: []string{dir}, StateDir: dir})
	if err != nil {
		log.Fatal(err)
	}
	notices := make(chan Notice)
	instance := h.Run("binder", notices)
	for notice := range notices {
		switch body := notice.Body.(type) {
		case Started:
			instance.Send(0, sdk.Start{})
			instance.Send(0, sdk.Action{Name: "describe-process"})
		case Effects:
			fmt.Printf("%d\n%s\x00", instance.Status().PID, body.Effects[0].(sdk.ActionResult).Output)
		case Exited:
			log.Fatal(body.Err)
		}
	}
}

func (r *rig) startDaemon(attributes *syscall.SysProcAttr) (daemon *exec.Cmd, pid int, process string) {
	daemon = exec.Command(r.executable())
	daemon.Env = []string{daemonKey + "=" + r.dir, "MARKER=secret", "GOMAXPROCS=9", "TMPDIR=/" + strings.Repeat("x", 200)}
	daemon.Stdin, daemon.Stderr, daemon.SysProcAttr = strings.NewReader(""), r, attributes
	output, err := daemon.StdoutPipe()
	r.must(err)
	r.must(daemon.Start())
	r.Cleanup(func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait()
	})
	if process, err = bufio.NewReader(output).ReadString(0); err != nil {
		_ = daemon.Wait()
		r.Fatal(r.log.String())
	}
	_, err = fmt.Sscan(process, &pid)
	r.must(err)
	return daemon, pid, process
}

func (r *rig) wantLines(text string, lines ...string) {
	r.Helper()
	for _, line := range lines {
		if !strings.Contains("\n"+text, "\n"+line+"\n") {
			r.Errorf("no line %q in\n%s", line, text)
		}
	}
}

const bindOnly = "0000000000000400"

func TestRootGivesOnlyWhatIsDeclared(t *testing.T) {
	testenv.Root(t)
	r := newRig(t, "binder", "greedy")
	r.install("puppet", "", 0o700)
	r.must(os.Chmod(r.dir, 0o700))
	r.run("puppet")
	r.wantLines(r.ask("describe-process", 0), "Name:\tweft-puppet", "Uid:\t65534\t65534\t65534\t65534",
		"Gid:\t65534\t65534\t65534\t65534", "Groups:\t ", "CapPrm:\t0000000000000000", "CapBnd:\t0000000000000000", "NoNewPrivs:\t1")

	_, _, process := r.startDaemon(nil)
	r.wantLines(process, "Uid:\t65534\t65534\t65534\t65534", "CapEff:\t"+bindOnly, "CapPrm:\t"+bindOnly, "CapBnd:\t"+bindOnly)
	r.wantLines(process, "Stdin:\t/dev/null", "GOMAXPROCS=1")
	if strings.Contains(process, "MARKER") {
		t.Error("the plugin inherited the daemon's environment")
	}

	r.notices = make(chan Notice)
	r.instance = r.Run("greedy", r.notices)
	r.wantError(next[Exited](r).Err, "CAP_SYS_ADMIN", "may have only CAP_IPC_LOCK")

	own, _ := os.ReadFile("/proc/self/status")
	if strings.Contains(string(own), "CapBnd:\t0000000000000") {
		t.Error("the daemon's main thread lost its capabilities")
	}
}

func TestUserNamespaceWithOneID(t *testing.T) {
	testenv.Root(t)
	r := newRig(t, "binder")
	_, _, process := r.startDaemon(&syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	})
	r.wantLines(process, "Uid:\t0\t0\t0\t0", "CapEff:\t"+bindOnly, "CapPrm:\t"+bindOnly, "NoNewPrivs:\t1")
}

func TestPluginDiesWithAKilledDaemon(t *testing.T) {
	testenv.Root(t)
	r := newRig(t, "binder")
	daemon, pid, _ := r.startDaemon(nil)
	r.must(syscall.Kill(pid, syscall.SIGSTOP)) // So that it cannot leave by itself.
	r.must(daemon.Process.Kill())
	r.eventually("the plugin to die", func() bool { return !alive(pid) })
	if left, _ := os.ReadDir(filepath.Join(r.dir, "host", "sockets")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestPluginOutlivesTheDaemonsThreads(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	for range 200 {
		done := make(chan struct{})
		go func() {
			runtime.LockOSThread() // The thread ends with the goroutine.
			close(done)
		}()
		<-done
	}
	r.ask("nothing", 0)
}

func TestSuccessorSweepsSocketsAndSignalsNobody(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	stale := filepath.Join(r.socketDir(), "plugin-dir1")
	r.must(os.Mkdir(stale, 0o700))
	r.reopen()
	r.Scan()
	r.Close()
	if _, err := os.Stat(stale); err == nil {
		t.Error("the stale directory is still there")
	}
	r.ask("nothing", 0) // The first host's process is untouched.
}

// Without certificates there is nothing for a step of the clock to invalidate.
func TestConnectionRestsOnNoCertificate(t *testing.T) {
	r := newRig(t, "puppet")
	r.run("puppet")
	if process := r.ask("describe-process", 0); strings.Contains(process, "PLUGIN_CLIENT_CERT") {
		t.Error("the plugin was given a certificate")
	}
	private, err := os.Stat(r.socketDir())
	r.must(err)
	if left, _ := os.ReadDir(r.socketDir()); len(left) > 0 || private.Mode().Perm() != 0o700 {
		t.Errorf("the socket directory has mode %v and holds %v", private.Mode(), left)
	}
}

func TestPinnedPluginRestartsTenTimes(t *testing.T) {
	r := newRig(t)
	sum := fmt.Sprintf("%X", sha256.Sum256(r.install("puppet", "", 0o755)))
	r.SetPolicies(map[string]Policy{"puppet": {Checksums: []string{strings.Repeat("0", 64), sum}}})
	r.run("puppet")
	for range 10 {
		r.instance.Restart()
		r.wantGoodbye(true)
		r.must(next[Exited](r).Err)
		r.started()
	}
	// What runs is the copy that was checked, so the file can even be rewritten.
	r.must(os.WriteFile(r.path("puppet"), []byte("altered"), 0o755))
	_, err := r.Describe("puppet")
	r.wantError(err, "not pinned", strings.ToLower(sum), fmt.Sprintf("%x", sha256.Sum256([]byte("altered"))))
	r.ask("nothing", 0)
}

func TestBinaryThatAnyoneCouldReplaceIsRefused(t *testing.T) {
	r := newRig(t)
	r.install("puppet", "", 0o757)
	r.wantError(r.Scan()[0].Err, "is world-writable")
	r.must(os.Chmod(r.path("puppet"), 0o644))
	r.wantError(r.Scan()[0].Err, "not executable")
	r.must(os.Chmod(r.path("puppet"), 0o755))
	r.must(r.Scan()[0].Err)
	r.must(os.Chmod(r.dir, 0o777))
	r.wantError(r.Scan()[0].Err, "world-writable directory")
}

func TestSwapBetweenCheckAndStartIsRefused(t *testing.T) {
	r := newRig(t, "puppet")
	checked, err := r.locate("puppet")
	r.must(err)
	r.install("puppet", "swapped", 0o755)
	_, err = r.entry("puppet").start(checked, nil)
	r.wantError(err, "changed while it was being started")
}

func TestUnknownUserIsNamed(t *testing.T) {
	testenv.Root(t)
	if _, err := New(Options{StateDir: t.TempDir(), User: "no-such-user"}); err == nil || !strings.Contains(err.Error(), "no-such-user") {
		t.Errorf("got %v", err)
	}
}
