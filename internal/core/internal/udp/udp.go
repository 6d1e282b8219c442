// Package udp provides sockets for control traffic that stays on one link:
// sent with hop limit 255 at network-control priority, and never fragmented.
package udp

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk"
)

const (
	// HopLimit proves to a receiver that no router forwarded a packet (RFC 5082).
	HopLimit = 255
	// NetworkControl is DSCP CS6.
	NetworkControl = 48
	// controlPriority is TC_PRIO_INTERACTIVE: the first band of a priority
	// queue, and the highest priority that needs no privilege.
	controlPriority = 6
	bufferSize      = 4 << 20
)

// Open returns a non-blocking socket on a port, for IPv6 and optionally IPv4.
func Open(port uint16, withIPv4 bool) (int, error) {
	fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, fmt.Errorf("opening a UDP socket (needs IPv6 in the kernel): %w", err)
	}
	if err = configure(fd, withIPv4); err == nil {
		err = unix.Bind(fd, &unix.SockaddrInet6{Port: int(port)})
	}
	if errors.Is(err, unix.EACCES) {
		err = fmt.Errorf("%w (needs CAP_NET_BIND_SERVICE)", err)
	}
	if err != nil {
		unix.Close(fd)
		return 0, fmt.Errorf("UDP port %d: %w", port, err)
	}
	return fd, nil
}

// OpenSender returns a socket for both families that is never read, and so
// holds next to nothing of what is sent to it.
func OpenSender(port uint16) (int, error) {
	fd, err := Open(port, true)
	if err == nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0)
	}
	return fd, err
}

func configure(fd int, withIPv4 bool) error {
	onlyIPv6 := 1
	if withIPv4 {
		onlyIPv6 = 0
	}
	options := []struct{ level, name, value int }{
		{unix.SOL_IPV6, unix.IPV6_V6ONLY, onlyIPv6},
		{unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, 1},
		{unix.SOL_IPV6, unix.IPV6_RECVHOPLIMIT, 1},
		{unix.SOL_IPV6, unix.IPV6_UNICAST_HOPS, HopLimit},
		{unix.SOL_IPV6, unix.IPV6_MULTICAST_HOPS, HopLimit},
		{unix.SOL_IPV6, unix.IPV6_MULTICAST_LOOP, 0},
		{unix.SOL_IPV6, unix.IPV6_DONTFRAG, 1},
		{unix.SOL_IPV6, unix.IPV6_TCLASS, NetworkControl << 2},
		{unix.SOL_IP, unix.IP_RECVTTL, 1},
		{unix.SOL_IP, unix.IP_TTL, HopLimit},
		{unix.SOL_IP, unix.IP_TOS, NetworkControl << 2},
		{unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority},
		// Capped by rmem_max and wmem_max, unless the forced sizes below are allowed.
		{unix.SOL_SOCKET, unix.SO_RCVBUF, bufferSize},
		{unix.SOL_SOCKET, unix.SO_SNDBUF, bufferSize},
	}
	for _, option := range options {
		if err := unix.SetsockoptInt(fd, option.level, option.name, option.value); err != nil {
			return fmt.Errorf("socket option %d: %w", option.name, err)
		}
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferSize)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bufferSize)
	return nil
}

// Send transmits without blocking. Without a source, the kernel chooses one.
func Send(fd int, source netip.Addr, to sdk.Neighbor, port uint16, payload []byte) error {
	destination := unix.SockaddrInet6{Addr: to.Addr.As16(), Port: int(port)}
	return unix.Sendmsg(fd, payload, packetInfo(source, to), &destination, unix.MSG_DONTWAIT)
}

// Message returns what [Send] would give to sendmsg(2), for a caller that must
// make the system call itself.
func Message(source netip.Addr, to sdk.Neighbor, port uint16, payload []byte) *unix.Msghdr {
	name := binary.BigEndian.AppendUint16(binary.NativeEndian.AppendUint16(nil, unix.AF_INET6), port)
	address, zero := to.Addr.As16(), make([]byte, 4)
	name = slices.Concat(name, zero, address[:], zero) // with no flow label and no scope
	info := packetInfo(source, to)
	message := &unix.Msghdr{Name: &name[0], Namelen: uint32(len(name)), Iov: &unix.Iovec{Base: &payload[0]}, Control: &info[0]}
	message.Iov.SetLen(len(payload))
	message.SetIovlen(1)
	message.SetControllen(len(info))
	return message
}

func packetInfo(source netip.Addr, to sdk.Neighbor) []byte {
	info := unix.Inet6Pktinfo{Ifindex: to.Interface}
	if source.IsValid() {
		info.Addr = source.As16()
	} else if to.Addr.Is4() {
		info.Addr = netip.IPv4Unspecified().As16()
	}
	return unix.PktInfo6(&info)
}

// Datagram is a received packet.
type Datagram struct {
	From     sdk.Neighbor
	To       netip.Addr
	HopLimit int
	Payload  []byte
}

// Receive reads one datagram into buf, or fails with EAGAIN.
func Receive(fd int, buf []byte) (Datagram, error) {
	var space [128]byte
	n, controlLength, _, from, err := unix.Recvmsg(fd, buf, space[:], 0)
	if err != nil {
		return Datagram{}, err
	}
	datagram := Datagram{Payload: buf[:n]}
	if sender, ok := from.(*unix.SockaddrInet6); ok {
		datagram.From.Addr = netip.AddrFrom16(sender.Addr).Unmap()
	}
	for control := space[:controlLength]; len(control) > 0; {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			return Datagram{}, err
		}
		control = rest
		switch [2]int32{header.Level, header.Type} {
		case [2]int32{unix.SOL_IPV6, unix.IPV6_PKTINFO}:
			datagram.To = netip.AddrFrom16([16]byte(data)).Unmap()
			datagram.From.Interface = binary.NativeEndian.Uint32(data[16:])
		case [2]int32{unix.SOL_IPV6, unix.IPV6_HOPLIMIT}, [2]int32{unix.SOL_IP, unix.IP_TTL}:
			datagram.HopLimit = int(binary.NativeEndian.Uint32(data))
		}
	}
	return datagram, nil
}
