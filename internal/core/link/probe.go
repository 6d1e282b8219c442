package link

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/udp"
	"github.com/weftnos/weft/plugins/sdk"
)

// Probe tests one thing that Weft needs of the machine.
type Probe struct {
	Name string
	// Without says what is lost if the feature is missing.
	Without string
	// Required features are those without which no router runs.
	Required bool
	// Try uses the feature. Call it through [Probe.Run].
	Try func() error
}

// Run returns why the feature is missing, or nil. It tries it in a scratch
// network namespace with only lo, so a running router is not disturbed.
func (p Probe) Run() error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		result <- inScratchNamespace(p.Try)
	}()
	return <-result
}

// inScratchNamespace unlocks the thread only once it is back where it was.
func inScratchNamespace(try func() error) error {
	home, err := os.Open("/proc/thread-self/ns/net")
	if err != nil {
		return fmt.Errorf("probing needs /proc: %w", err)
	}
	defer home.Close()
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("probing needs CAP_SYS_ADMIN, for a scratch network namespace: %w", err)
	}
	if err = AddLoopback(); err == nil {
		err = try()
	}
	if unix.Setns(int(home.Fd()), unix.CLONE_NEWNET) == nil {
		runtime.UnlockOSThread()
	}
	return err
}

// Probes lists what this package needs.
func Probes() []Probe {
	return []Probe{
		{Name: "IPv6 control sockets", Without: "no protocol runs", Required: true, Try: func() error {
			fd, err := udp.Open(0, false)
			if err != nil {
				return err
			}
			return unix.Close(fd)
		}},
		{Name: "writable sysctls", Without: "forwarding must be switched on by other means", Try: func() error {
			var s Sysctls
			return errors.Join(s.Router(), s.Link(Interface{Index: loopbackIndex, Name: "lo"}))
		}},
		{Name: "TUN and TAP", Without: "no on-demand routing, and no Ethernet across the mesh", Try: func() error {
			return tryDevice(sdk.Device{Kind: sdk.TAP, Name: "weft-probe"})
		}},
		{Name: "packet sockets", Without: "no Ethernet across the mesh", Try: func() error {
			return tryDevice(sdk.Device{Kind: sdk.PacketSocket, Interface: loopbackIndex, EtherType: unix.ETH_P_802_EX1})
		}},
	}
}

func tryDevice(device sdk.Device) error {
	file, err := OpenDevice(device)
	if err != nil {
		return err
	}
	return file.Close()
}
