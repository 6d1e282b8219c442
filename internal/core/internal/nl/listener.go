package nl

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// ErrOverrun says that notifications were lost. The listener goes on working,
// and its user must read the kernel's state afresh.
var ErrOverrun = errors.New("netlink notifications were lost")

// Listener receives notifications.
type Listener struct {
	file *os.File
	raw  syscall.RawConn
	buf  []byte
}

// Listen subscribes to RTNLGRP groups. The kernel drops, without waking the
// listener, whatever filter refuses.
func Listen(filter []unix.SockFilter, groups ...int) (*Listener, error) {
	return listen(unix.NETLINK_ROUTE, filter, groups)
}

// ListenToNetfilter subscribes to NFNLGRP groups.
func ListenToNetfilter(groups ...int) (*Listener, error) {
	return listen(unix.NETLINK_NETFILTER, nil, groups)
}

func listen(protocol int, filter []unix.SockFilter, groups []int) (*Listener, error) {
	fd, err := open(protocol)
	if err != nil {
		return nil, err
	}
	if len(filter) > 0 {
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		err = unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &program)
	}
	for _, group := range groups {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, group))
	}
	file := os.NewFile(uintptr(fd), "netlink")
	raw, rawErr := file.SyscallConn()
	if err = errors.Join(err, rawErr); err != nil {
		file.Close()
		return nil, fmt.Errorf("subscribing to netlink notifications: %w", err)
	}
	return &Listener{file: file, raw: raw, buf: make([]byte, 8<<10)}, nil
}

// Except returns a filter that refuses the consequences of our own requests.
func Except(own ...*Conn) ([]unix.SockFilter, error) {
	filter := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: portOffset}}
	for _, conn := range own {
		name, err := unix.Getsockname(conn.fd)
		if err != nil {
			return nil, fmt.Errorf("naming a netlink socket: %w", err)
		}
		// A filter loads words in network order.
		port := binary.BigEndian.Uint32(native.AppendUint32(nil, name.(*unix.SockaddrNetlink).Pid))
		filter = append(filter,
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: port, Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: 0})
	}
	return append(filter, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: ^uint32(0)}), nil
}

// Receive waits for a notification and passes it to each. Any error other than
// [ErrOverrun] means that the listener is closed.
func (l *Listener) Receive(each func(Message)) error {
	var length int
	overrun := false
	err := l.raw.Read(func(fd uintptr) bool {
		for {
			n, _, err := unix.Recvfrom(int(fd), l.buf, unix.MSG_TRUNC)
			switch {
			case errors.Is(err, unix.EAGAIN):
				return overrun
			case n > len(l.buf):
				l.buf = make([]byte, n)
				overrun = true
			case err != nil:
				overrun = true
			case !overrun: // After an overrun, what is queued is out of date.
				length = n
				return true
			}
		}
	})
	if err != nil {
		return err
	}
	if overrun {
		return ErrOverrun
	}
	for message := range messages(l.buf[:length]) {
		each(message)
	}
	return nil
}

// Close ends a waiting Receive.
func (l *Listener) Close() error { return l.file.Close() }
