package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	goplugin "github.com/hashicorp/go-plugin"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

// sockets are the ways to a process. Both ends reach the gRPC socket's
// directory through a descriptor, so its path may be of any length, and closed
// to the plugin's user.
type sockets struct {
	private            string
	directory          *os.File
	devices, theirSide *os.File
}

func (s *sockets) openSockets(command *exec.Cmd, private string) (err error) {
	s.private = private
	shared := filepath.Join(private, "socket")
	if err := errors.Join(os.Mkdir(shared, 0o700), os.Chmod(shared, 0o777)); err != nil {
		return err
	}
	if s.directory, err = os.Open(shared); err != nil {
		return err
	}
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("making the device socket: %w", err)
	}
	s.devices, s.theirSide = os.NewFile(uintptr(ends[0]), "devices"), os.NewFile(uintptr(ends[1]), "devices")

	next := 3 + len(command.ExtraFiles)
	command.ExtraFiles = append(command.ExtraFiles, s.directory, s.theirSide)
	command.Env = append(command.Env,
		fmt.Sprintf("%s=/proc/self/fd/%d", goplugin.EnvUnixSocketDir, next),
		fmt.Sprintf("%s=%d", contract.DevicesKey, next+1))
	return nil
}

func (s *sockets) PluginToHost(network, address string) (string, string, error) {
	if network != "unix" {
		return "", "", fmt.Errorf("the plugin listens on %s, and only a unix socket is allowed", network)
	}
	return network, fmt.Sprintf("/proc/self/fd/%d/%s", s.directory.Fd(), filepath.Base(address)), nil
}

// removeSocket leaves nothing for another process to connect to, or for a
// killed host to leave behind.
func (s *sockets) removeSocket() {
	s.theirSide.Close()
	_ = os.RemoveAll(s.private) // go-plugin tries again at the end.
}

func (s *sockets) release() {
	s.directory.Close()
	s.devices.Close()
}

func (s *sockets) sendDevice(file *os.File) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var sendError error
	err = raw.Control(func(fd uintptr) {
		sendError = unix.Sendmsg(int(s.devices.Fd()), []byte{0}, unix.UnixRights(int(fd)), nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	})
	return errors.Join(err, sendError)
}
