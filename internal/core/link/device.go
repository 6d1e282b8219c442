package link

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk"
)

// OpenDevice opens a non-blocking descriptor on a plugin's behalf. A TAP
// carries bare Ethernet frames, and lasts for as long as it is open unless it
// was made persistent beforehand.
func OpenDevice(device sdk.Device) (*os.File, error) {
	switch device.Kind {
	case sdk.TAP:
		file, index, err := openTunnel(device.Name, unix.IFF_TAP)
		if err != nil {
			return nil, err
		}
		if err := raise(index, device.MTU); err != nil {
			file.Close()
			return nil, fmt.Errorf("bringing %s up with MTU %d: %w", device.Name, device.MTU, err)
		}
		return file, nil
	case sdk.PacketSocket:
		return openPacketSocket(device.Interface, device.EtherType)
	default:
		return nil, fmt.Errorf("unknown kind of device %d", device.Kind)
	}
}

// raise brings an interface up. An MTU of 0 leaves the present one.
func raise(index uint32, mtu int) error {
	batch := raiseRequest(index)
	if mtu != 0 {
		batch.Uint32(unix.IFLA_MTU, uint32(mtu))
	}
	return request(batch)
}

func openTunnel(name string, kind uint16) (*os.File, uint32, error) {
	ifreq, err := unix.NewIfreq(name)
	if err != nil || name == "" {
		return nil, 0, fmt.Errorf("interface name %q: a name has 1 to %d bytes", name, unix.IFNAMSIZ-1)
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, 0, fmt.Errorf("making %s needs access to /dev/net/tun: %w", name, err)
	}
	ifreq.SetUint16(kind | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, ifreq); err != nil {
		unix.Close(fd)
		if errors.Is(err, unix.EPERM) {
			return nil, 0, fmt.Errorf("making %s needs CAP_NET_ADMIN: %w", name, err)
		}
		return nil, 0, fmt.Errorf("making %s: the name is invalid or in use: %w", name, err)
	}
	file := os.NewFile(uintptr(fd), name)
	made, err := net.InterfaceByName(ifreq.Name())
	if err != nil {
		file.Close()
		return nil, 0, fmt.Errorf("finding %s: %w", name, err)
	}
	return file, uint32(made.Index), nil
}

func openPacketSocket(index uint32, etherType uint16) (*os.File, error) {
	// Smaller values are lengths, or ask the kernel for every frame.
	if index == 0 || etherType < unix.ETH_P_802_3_MIN {
		return nil, fmt.Errorf("a packet socket needs an interface and an EtherType from %#04x", unix.ETH_P_802_3_MIN)
	}
	// With no protocol yet, nothing arrives from other interfaces before the bind.
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("a packet socket needs CAP_NET_RAW: %w", err)
	}
	// The plugin lacks the privilege to pass rmem_max itself.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 4<<20)
	protocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, etherType))
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: int(index)}); err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("binding a packet socket to interface %d: %w", index, err)
	}
	return os.NewFile(uintptr(fd), "packet"), nil
}
