//go:build !linux

package server

import (
	"errors"
	"net"
	"syscall"
)

// Elsewhere the package is built only for [Hook].

func restrictSocket(string, string, syscall.RawConn) error { return errors.ErrUnsupported }

func peerUID(net.Conn) (string, bool) { return "", false }
