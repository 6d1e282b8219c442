//go:build linux

package netlab

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/lab/control"
)

// userNamespaceMark is set in the environment of a process that [Self] put
// into a user namespace.
const userNamespaceMark = "WEFT_LAB_USERNS"

// Advice says what to do where no lab can be made.
const Advice = "run it as root (in a container, with CAP_SYS_ADMIN and CAP_NET_ADMIN and a writable /proc/sys), " +
	"allow unprivileged user namespaces, or use 'weft sim', which needs neither"

// InOwnUserNamespace reports whether [Self] put this process into one.
func InOwnUserNamespace() bool { return os.Getenv(userNamespaceMark) != "" }

// Privileged reports whether this process may make a lab.
func Privileged() bool {
	const needed = 1<<unix.CAP_SYS_ADMIN | 1<<unix.CAP_NET_ADMIN
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&needed == needed
}

// Possible reports why this process cannot make a lab, or nil.
func Possible() error {
	ns, err := newNamespace(nodeSysctls)
	if err == nil {
		ns.close()
	}
	return err
}

// Self prepares to run this program again, able to make a lab: as it is if
// privileged, and otherwise as root of a new user namespace.
func Self(args ...string) (*exec.Cmd, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := exec.Command(program, args...)
	command.Env = append(os.Environ(), "WEFT_LAB_DIR="+control.Root())
	command.SysProcAttr = &syscall.SysProcAttr{}
	if !Privileged() {
		command.Env = append(command.Env, userNamespaceMark+"=1")
		command.SysProcAttr.Cloneflags = unix.CLONE_NEWUSER
		command.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		command.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return command, nil
}

// Enter replaces this process by a program within a node of another process's
// lab. It returns only on failure.
func Enter(lab *control.Status, node control.NodeStatus, argv []string) error {
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	if lab.Unprivileged {
		// A process with several threads, as Go's are, cannot join a user namespace.
		argv = append([]string{
			"nsenter", "--target", strconv.Itoa(node.Thread), "--user", "--preserve-credentials", "--net", "--mount", "--wd=" + dir, "--",
		}, argv...)
	} else if err := joinNamespaces(node.Thread, dir); err != nil {
		return fmt.Errorf("entering node %s: %w", node.Name, err)
	}
	program, err := exec.LookPath(argv[0])
	if err != nil {
		return err
	}
	if err := os.Setenv("WEFT_TARGET", node.Target); err != nil {
		return err
	}
	return unix.Exec(program, argv, os.Environ())
}

// joinNamespaces moves the calling goroutine, for good, to where a thread lives.
func joinNamespaces(thread int, dir string) error {
	runtime.LockOSThread()
	if err := unix.Unshare(unix.CLONE_FS); err != nil {
		return err
	}
	for _, kind := range []string{"ns/net", "ns/mnt"} {
		file, err := os.Open(procPath(thread, kind))
		if err != nil {
			return err
		}
		err = unix.Setns(int(file.Fd()), 0)
		file.Close()
		if err != nil {
			return err
		}
	}
	return os.Chdir(dir)
}
