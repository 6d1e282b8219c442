//go:build linux

package netlab

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// namespace is a network namespace, and a thread that lives in it.
type namespace struct {
	file    *os.File
	netlink *netlink.Handle
	filter  filter
	// thread starts every process of the namespace. The parent-death signal
	// follows the thread that forked, so that thread must outlive them.
	thread int
	jobs   chan func()
	// mu keeps jobs from being closed under a sender.
	mu     sync.RWMutex
	closed bool
}

var errClosed = errors.New("the lab is closed")

// onOwnThread runs fn on a thread that ends with it, so fn may change the
// thread's namespaces. The main thread cannot end, and so is never used.
func onOwnThread(fn func()) {
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != unix.Getpid() {
			fn()
			return
		}
		started := make(chan struct{})
		onOwnThread(func() {
			close(started)
			fn()
		})
		<-started
		runtime.UnlockOSThread()
	}()
}

func newNamespace(sysctls map[string]string) (*namespace, error) {
	ns := &namespace{jobs: make(chan func())}
	ready := make(chan error)
	onOwnThread(func() {
		err := ns.create(sysctls)
		ready <- err
		if err != nil {
			return
		}
		for job := range ns.jobs {
			job()
		}
	})
	if err := <-ready; err != nil {
		ns.close()
		return nil, err
	}
	return ns, nil
}

func (ns *namespace) create(sysctls map[string]string) (err error) {
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		return fmt.Errorf("making a network namespace needs CAP_SYS_ADMIN: %w", err)
	}
	ns.thread = unix.Gettid()
	if ns.file, err = os.Open("/proc/thread-self/ns/net"); err != nil {
		return err
	}
	if ns.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
		return err
	}
	for name, value := range sysctls {
		path := "/proc/sys/" + strings.ReplaceAll(name, ".", "/")
		if err := os.WriteFile(path, []byte(value), 0); err != nil {
			return fmt.Errorf("setting %s: %w", name, err)
		}
	}
	showOwnInterfaces()
	return ns.setUp("lo", true)
}

// showOwnInterfaces makes /sys/class/net list the namespace's interfaces for
// this thread and its children. Containers may forbid it, and a lab still works.
func showOwnInterfaces() {
	if unix.Unshare(unix.CLONE_NEWNS) == nil && unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, "") == nil {
		_ = unix.Mount("sysfs", "/sys", "sysfs", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "")
	}
}

// do runs fn within the namespace. Sockets that it opens stay there.
func (ns *namespace) do(fn func() error) error {
	done := make(chan error, 1)
	onOwnThread(func() {
		err := errors.New("the function did not return")
		defer func() { done <- err }()
		if err = unix.Setns(int(ns.file.Fd()), unix.CLONE_NEWNET); err == nil {
			err = fn()
		}
	})
	return <-done
}

// start starts a command that will not outlive this process. It gets a process
// group of its own, so that Ctrl-C reaches only the lab, which stops it in order.
func (ns *namespace) start(command *exec.Cmd) error {
	if command.SysProcAttr == nil {
		command.SysProcAttr = &unix.SysProcAttr{}
	}
	command.SysProcAttr.Pdeathsig, command.SysProcAttr.Setpgid = unix.SIGKILL, true
	ns.mu.RLock()
	defer ns.mu.RUnlock()
	if ns.closed {
		return errClosed
	}
	done := make(chan error)
	ns.jobs <- func() { done <- command.Start() }
	return <-done
}

func (ns *namespace) setUp(name string, up bool) error {
	link, err := ns.netlink.LinkByName(name)
	if err != nil {
		return fmt.Errorf("interface %s: %w", name, err)
	}
	if up {
		return ns.netlink.LinkSetUp(link)
	}
	return ns.netlink.LinkSetDown(link)
}

func (ns *namespace) close() {
	ns.mu.Lock()
	defer ns.mu.Unlock()
	ns.closed = true
	close(ns.jobs)
	ns.filter.close()
	if ns.netlink != nil {
		ns.netlink.Close()
	}
	if ns.file != nil {
		ns.file.Close()
	}
}
