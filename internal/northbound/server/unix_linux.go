package server

import (
	"errors"
	"net"
	"strconv"
	"syscall"
)

// restrictSocket sets the mode before bind, so that no umask leaves a moment in
// which anyone may connect.
func restrictSocket(_, _ string, raw syscall.RawConn) (err error) {
	controlErr := raw.Control(func(fd uintptr) { err = syscall.Fchmod(int(fd), socketMode) })
	return errors.Join(controlErr, err)
}

func peerUID(conn net.Conn) (id string, ok bool) {
	raw, err := conn.(syscall.Conn).SyscallConn()
	if err != nil {
		return "", false
	}
	err = raw.Control(func(fd uintptr) {
		if peer, err := syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED); err == nil {
			id = strconv.FormatUint(uint64(peer.Uid), 10)
		}
	})
	return id, err == nil && id != ""
}
