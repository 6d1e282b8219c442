// Package sdnotify tells systemd how a service is doing.
package sdnotify

import (
	"errors"
	"io"
	"net"
	"os"
)

// Send passes on a state such as "READY=1". Outside systemd it does nothing.
func Send(state string) error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	_, err = io.WriteString(conn, state)
	return errors.Join(err, conn.Close())
}
