package server

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/weftnos/weft/internal/northbound/access"
)

const (
	socketMode    = 0o660
	maxSocketPath = 107
)

func listenUnix(path string) (net.Listener, error) {
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("the path has %d bytes, and a socket's limit is %d", len(path), maxSocketPath)
	}
	if strings.HasPrefix(path, "@") {
		return nil, errors.New("an abstract socket has no permissions to guard it")
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if err := removeStale(path); err != nil {
		return nil, err
	}
	raw, err := (&net.ListenConfig{Control: restrictSocket}).Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, socketMode); err != nil {
		return nil, errors.Join(err, raw.Close())
	}
	return localListener{raw}, nil
}

// removeStale removes a socket that a killed daemon left, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Mode().Type() != fs.ModeSocket {
		return errors.New("a file that is not a socket is in the way")
	}
	conn, err := net.Dial("unix", path)
	if err == nil {
		_ = conn.Close()
		return fmt.Errorf("another daemon is listening there: %w", syscall.EADDRINUSE)
	}
	if !errors.Is(err, syscall.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}

// groupID resolves a name or number. None gives the daemon's own group.
func groupID(group string) (int, error) {
	if group == "" {
		return os.Getegid(), nil
	}
	if id, err := strconv.ParseUint(group, 10, 31); err == nil {
		return int(id), nil
	}
	found, err := user.LookupGroup(group)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(found.Gid)
}

func setGroup(path, group string) error {
	id, err := groupID(group)
	if err != nil {
		return err
	}
	return os.Lchown(path, -1, id)
}

// localListener gives its connections an [access.Local] remote address.
type localListener struct{ net.Listener }

func (l localListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	name := "unknown"
	if id, ok := peerUID(conn); ok {
		name = id
		if account, err := user.LookupId(id); err == nil {
			name = account.Username
		}
	}
	return localConn{conn, access.Local{User: name}}, nil
}

type localConn struct {
	net.Conn
	caller access.Local
}

func (c localConn) RemoteAddr() net.Addr { return c.caller }
