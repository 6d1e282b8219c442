//go:build !linux

package launch

import (
	"errors"
	"os"
	"os/exec"
)

// sockets leaves go-plugin's arrangements as they are, and passes no devices.
type sockets struct{}

func (*sockets) openSockets(*exec.Cmd, string) error { return nil }
func (*sockets) removeSocket()                       {}
func (*sockets) release()                            {}
func (*sockets) sendDevice(*os.File) error           { return errors.ErrUnsupported }

func (*sockets) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}
