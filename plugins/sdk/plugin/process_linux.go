package plugin

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk/contract"
)

// prepareProcess names the process, which was started through a descriptor, and
// closes it to tracing by other processes of the same unprivileged user. A
// plugin works without either.
func prepareProcess(name string) {
	_ = os.WriteFile("/proc/self/comm", []byte(name), 0)
	_ = unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0)
}

func cpuTime() time.Duration {
	var used unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used) // Linux always has this clock.
	return time.Duration(used.Nano())
}

// receiveDevice takes a descriptor that the host sent ahead of its event.
func receiveDevice(name string) (*os.File, error) {
	socket, err := strconv.Atoi(os.Getenv(contract.DevicesKey))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", contract.DevicesKey, err)
	}
	control := make([]byte, unix.CmsgSpace(4))
	_, length, _, _, err := unix.Recvmsg(socket, make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC|unix.MSG_DONTWAIT)
	if err != nil {
		return nil, err
	}
	messages, err := unix.ParseSocketControlMessage(control[:length])
	if err != nil || len(messages) == 0 {
		return nil, errors.New("none came")
	}
	descriptors, err := unix.ParseUnixRights(&messages[0])
	if err != nil || len(descriptors) == 0 {
		return nil, errors.New("none came")
	}
	// Only on a non-blocking file does Close interrupt a Read.
	if err := unix.SetNonblock(descriptors[0], true); err != nil {
		return nil, errors.Join(err, unix.Close(descriptors[0]))
	}
	return os.NewFile(uintptr(descriptors[0]), name), nil
}
