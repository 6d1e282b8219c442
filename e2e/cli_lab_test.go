//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/weftnos/weft/internal/lab/control"
	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// operator runs weft as some user, with labs in a directory of their own.
type operator struct {
	t        *testing.T
	dir, bin string
	uid      uint32
}

const nobody = 65534

func newOperator(t *testing.T, uid uint32) *operator {
	testenv.Root(t)
	t.Parallel()
	o := &operator{t: t, dir: labtest.TempDir(t), bin: labtest.Bin(t, "weft"), uid: uid}
	labtest.Check(t, os.Chown(o.dir, int(uid), int(uid)))
	if uid == 0 {
		return o
	}
	// The checkout may lie where this user cannot go.
	public := labtest.TempDir(t)
	labtest.Run(t, labtest.Command(t, "cp", o.bin, labtest.Bin(t, "weftd"), labtest.Bin(t, "weft-dsdv"), public)).Must(t)
	o.bin = filepath.Join(public, "weft")
	return o
}

func (o *operator) command(args ...string) *exec.Cmd { return o.program(o.bin, args...) }

func (o *operator) program(name string, args ...string) *exec.Cmd {
	command := labtest.Command(o.t, name, args...)
	command.Dir, command.Env = o.dir, append(os.Environ(), "WEFT_LAB_DIR="+o.dir, "TMPDIR="+o.dir)
	command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: o.uid, Gid: o.uid}}
	return command
}

func (o *operator) weft(args ...string) labtest.Result {
	o.t.Helper()
	return labtest.Run(o.t, o.command(args...))
}

// status also sees to it that the lab does not outlive a failed test.
func (o *operator) status() control.Status {
	status := decodeOutput[control.Status](o.t, o.weft("lab", "status", "--json").Must(o.t))
	holder, err := os.FindProcess(status.PID)
	labtest.Check(o.t, err)
	o.t.Cleanup(func() { _ = holder.Kill() })
	return status
}

func (o *operator) wantNothingLeft(status control.Status) {
	o.t.Helper()
	for _, node := range status.Nodes {
		for _, pid := range []int{node.Daemon, node.Thread} {
			labtest.Await(o.t, fmt.Sprint("process ", pid, " to end"), func() bool {
				_, err := os.Stat(fmt.Sprintf("/proc/%d/ns/net", pid))
				return err != nil
			})
		}
	}
	if left, _ := filepath.Glob(o.dir + "/*"); len(left) > 0 {
		o.t.Errorf("left behind: %q", left)
	}
}

func (o *operator) useALab() {
	t := o.t
	wantLines(t, o.weft("lab", "up", "ring:3,radio", "--wait", "80s").Must(t), `Lab "default" is up. Traffic passed .*`)
	status := o.status()
	wantFailure(t, o.weft("lab", "up", "line:2"), 1, "already up")
	wantLines(t, o.weft("lab", "exec", "2", o.bin, "get", "/routing/state/node-id").Must(t), "2")
	wantLines(t, o.weft("lab", "exec", "2", "--", "cat", "/proc/net/dev").Must(t), ` ?wlan0: .*`)
	if result := o.weft("lab", "exec", "1", "sh", "-c", "exit 7"); result.Status != 7 {
		t.Errorf("exec gave %+v", result)
	}
	wantLines(t, o.weft("show", "routes", "--lab", "default").Must(t), `3 10.255.0.1/32 .*`)
	o.weft("lab", "cut", "1", "2", "--silent").Must(t)
	wantLines(t, o.weft("lab", "status").Must(t), `1 wlan0 2 wlan0 cut \(silent\)`)
	o.weft("lab", "mend", "2", "1").Must(t)
	wantLines(t, o.weft("lab", "status").Must(t), `1 wlan0 2 wlan0 up`)
	wantFailure(t, o.weft("lab", "cut", "1", "9"), 2, `no node "9"`)
	o.weft("lab", "down").Must(t)
	o.wantNothingLeft(status)
	wantFailure(t, o.weft("show", "routes", "--lab", "default"), 2, "not running")
}

func TestLabAsRoot(t *testing.T) { newOperator(t, 0).useALab() }

func TestLabInAUserNamespace(t *testing.T) {
	o := newOperator(t, nobody)
	testenv.Program(t, "nsenter")
	trial := o.command("--version")
	trial.Path, trial.Args = testenv.Program(t, "unshare"), []string{"unshare", "--map-root-user", "--net", "true"}
	if trial.Run() != nil {
		testenv.Missing(t, "needs unprivileged user namespaces")
	}
	o.useALab()
}

func TestLabLeavesNothingAfterAFailedStart(t *testing.T) {
	o := newOperator(t, 0)
	wantFailure(t, o.weft("lab", "up", "line:2", "--protocol", "ospf"), 1, "node 1", "ospf")
	wantFailure(t, o.weft("lab", "up", "ring:2"), 2, "from 3")
	o.wantNothingLeft(control.Status{})
}

func TestLabLeavesNothingAfterCtrlC(t *testing.T) {
	o := newOperator(t, 0)
	// No traffic passes this link, so the start is still waiting when interrupted.
	up := o.command("lab", "up", "line:2,loss=1", "--lossy", "--wait", "1h")
	labtest.Check(t, up.Start())
	labtest.Await(t, "the daemons", func() bool {
		return o.weft("get", "/routing/state/node-id", "--lab", "default").Status == 0
	})
	status := o.status()
	labtest.Check(t, up.Process.Signal(syscall.SIGINT))
	if err := up.Wait(); err == nil {
		t.Error("an interrupted start succeeded")
	}
	o.wantNothingLeft(status)
}

func TestLabLeavesOnlyFilesAfterSIGKILL(t *testing.T) {
	o := newOperator(t, 0)
	o.weft("lab", "up", "line:2", "--wait", "0").Must(t)
	status := o.status()
	labtest.Check(t, syscall.Kill(status.PID, syscall.SIGKILL))
	labtest.Await(t, "the files to be swept", func() bool { return o.weft("lab", "down").Status == 0 })
	o.wantNothingLeft(status)
}

func TestLabDemo(t *testing.T) {
	o := newOperator(t, 0)
	wantLines(t, o.weft("lab", "demo").Must(t),
		`IPv4 and IPv6 pass between all pairs .*`, `reply from 10.255.0.3 .*`, `.*/state/interface = eth1`, `\d+ of \d+ packets were lost.`,
		`done 5 nodes run dsdv`, `.*/routing/state/protocol = dsdv`, `0 of \d+ packets were lost in the swap.`, `0 of \d+ packets were lost in the restart.`)
	o.wantNothingLeft(control.Status{})
}

func TestLabDemoFallsBackToTheSimulator(t *testing.T) {
	o := newOperator(t, 0)
	// A user namespace with no ids mapped has no privileges, and can hold no other.
	demo := o.command("lab", "demo")
	demo.Dir, demo.SysProcAttr = "/", &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
	wantLines(t, labtest.Run(t, demo).Must(t), `Real routers cannot run here: .*run it as root.*`, `The path is now: 1 5 4 3`,
		`0 of \d+ packets were lost in the swap.`)
}
