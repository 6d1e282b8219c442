package host

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// nobody is the conventional id of the user and group of that name.
const nobody = 65534

// grantable lists the capabilities that a plugin may declare. Those that amount
// to being root are left out.
var grantable = map[string]uintptr{
	"CAP_IPC_LOCK":         unix.CAP_IPC_LOCK,
	"CAP_NET_ADMIN":        unix.CAP_NET_ADMIN,
	"CAP_NET_BIND_SERVICE": unix.CAP_NET_BIND_SERVICE,
	"CAP_NET_RAW":          unix.CAP_NET_RAW,
	"CAP_SYS_NICE":         unix.CAP_SYS_NICE,
}

// switchingUser is what it takes to start, reach and end another user's process.
const switchingUser = 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID | 1<<unix.CAP_KILL | 1<<unix.CAP_DAC_OVERRIDE

// jail starts processes with as few rights as the daemon can leave them.
type jail struct {
	// user is nil when the daemon cannot change a process's user.
	user *syscall.Credential
	// held is the daemon's first 32 capabilities, which are all that matter here.
	held uint32
}

func newJail(name string, logger *slog.Logger) (jail, error) {
	var sets [2]unix.CapUserData
	if err := unix.Capget(capabilityHeader(), &sets[0]); err != nil {
		return jail{}, fmt.Errorf("reading capabilities: %w", err)
	}
	j := jail{held: sets[0].Effective}
	if os.Geteuid() != 0 {
		return j, nil
	}
	credential, err := lookUpUser(name)
	if err != nil {
		return jail{}, err
	}
	if j.held&switchingUser == switchingUser && isMapped("uid_map", credential.Uid) && isMapped("gid_map", credential.Gid) {
		j.user = credential
	} else {
		logger.Info("plugins keep the daemon's user, without its capabilities: it cannot switch to another here", "wanted", cmp.Or(name, "nobody"))
	}
	return j, nil
}

func capabilityHeader() *unix.CapUserHeader {
	return &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
}

func lookUpUser(name string) (*syscall.Credential, error) {
	if name == "" {
		return &syscall.Credential{Uid: nobody, Gid: nobody}, nil
	}
	uid, gid := name, name
	if account, err := user.Lookup(name); err == nil {
		uid, gid = account.Uid, account.Gid
	}
	var credential syscall.Credential
	if _, err := fmt.Sscanf(uid+" "+gid+"\n", "%d %d\n", &credential.Uid, &credential.Gid); err != nil {
		return nil, fmt.Errorf("the user for plugins, %q, does not exist", name)
	}
	return &credential, nil
}

// isMapped reports whether an id exists in the daemon's user namespace.
func isMapped(table string, id uint32) bool {
	text, err := os.ReadFile("/proc/self/" + table)
	if err != nil {
		return true // The kernel has no user namespaces.
	}
	for line := range strings.Lines(string(text)) {
		var first, outside, count uint32
		if _, err := fmt.Sscan(line, &first, &outside, &count); err == nil && id >= first && id-first < count {
			return true
		}
	}
	return false
}

// grant turns declared capabilities into numbers.
func (j jail) grant(declared []string) ([]uintptr, error) {
	var granted []uintptr
	for _, name := range declared {
		number, ok := grantable[name]
		if !ok {
			allowed := strings.Join(slices.Sorted(maps.Keys(grantable)), ", ")
			return nil, fmt.Errorf("it asks for %s, and a plugin may have only %s", name, allowed)
		}
		if j.held&(1<<number) == 0 {
			return nil, fmt.Errorf("it needs %s, which the daemon does not have", name)
		}
		granted = append(granted, number)
	}
	return granted, nil
}

// run starts a command and waits for it, from a thread that exists for nothing
// else. The child inherits that thread's restrictions, and is killed when the
// thread ends, which only the daemon's death can bring about early.
func (j jail) run(command *exec.Cmd, granted []uintptr, started func(error)) error {
	command.SysProcAttr = &syscall.SysProcAttr{
		Credential:  j.user,
		AmbientCaps: granted,
		Pdeathsig:   syscall.SIGKILL,
		Setsid:      true, // Ctrl-C is for the daemon, which stops its plugins in order.
	}
	result := make(chan error)
	goOnDisposableThread(func() {
		err := j.restrictThread(granted)
		if err == nil {
			err = command.Start()
		}
		started(err)
		if err == nil {
			err = command.Wait()
		}
		result <- err
	})
	return <-result
}

// goOnDisposableThread runs work on a thread that ends with it.
func goOnDisposableThread(work func()) {
	placed := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() != os.Getpid() {
			close(placed)
			work()
			return
		}
		// The main thread never ends. While it is held, the next try gets another.
		goOnDisposableThread(work)
		runtime.UnlockOSThread()
		close(placed)
	}()
	<-placed
}

func (j jail) restrictThread(granted []uintptr) error {
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return fmt.Errorf("setting no_new_privs: %w", err)
	}
	var keep uint32
	for number := range uintptr(unix.CAP_LAST_CAP + 1) {
		if slices.Contains(granted, number) {
			keep |= 1 << number
		} else {
			// This needs CAP_SETPCAP. Without it, no_new_privs does the same job.
			_ = unix.Prctl(unix.PR_CAPBSET_DROP, number, 0, 0, 0)
		}
	}
	if j.user != nil {
		keep |= switchingUser // The child loses these with its change of user.
	}
	sets := [2]unix.CapUserData{{Effective: keep, Permitted: keep}}
	if err := unix.Capset(capabilityHeader(), &sets[0]); err != nil {
		return fmt.Errorf("dropping capabilities: %w", err)
	}
	return nil
}
