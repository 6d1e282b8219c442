//go:build linux

package netlab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// maxCaptured bounds the bytes that a capture keeps.
const maxCaptured = 256 << 20

// Frame is an Ethernet frame that crossed an interface.
type Frame struct {
	Time     time.Time
	Outgoing bool
	Data     []byte
}

// Capture records both directions of an interface.
type Capture struct {
	socket *os.File
	done   chan struct{}

	mu     sync.Mutex
	frames []Frame
}

// Capture starts recording one of the node's interfaces.
func (n *Node) Capture(device string) (*Capture, error) {
	link, err := n.Netlink().LinkByName(device)
	if err != nil {
		return nil, fmt.Errorf("interface %s: %w", device, err)
	}
	c := &Capture{done: make(chan struct{})}
	err = n.Do(func() error {
		fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		c.socket = os.NewFile(uintptr(fd), device)
		enlargeBuffer(c.socket)
		everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
		return unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: everything, Ifindex: link.Attrs().Index})
	})
	if err != nil {
		c.socket.Close()
		return nil, fmt.Errorf("capturing on %s: %w", device, err)
	}
	go c.record()
	return c, nil
}

func (c *Capture) record() {
	defer close(c.done)
	raw, err := c.socket.SyscallConn()
	if err != nil {
		return
	}
	buffer, kept := make([]byte, 1<<16), 0
	drain := func(fd uintptr) (full bool) {
		for kept < maxCaptured {
			size, from, err := unix.Recvfrom(int(fd), buffer, 0)
			if errors.Is(err, unix.ENETDOWN) {
				continue
			}
			link, ok := from.(*unix.SockaddrLinklayer)
			if err != nil || !ok {
				return false
			}
			kept += size
			c.mu.Lock()
			c.frames = append(c.frames, Frame{time.Now(), link.Pkttype == unix.PACKET_OUTGOING, slices.Clone(buffer[:size])})
			c.mu.Unlock()
		}
		return true
	}
	// Stop ends the wait with a deadline, and may leave frames in the socket.
	_ = raw.Read(drain)
	_ = raw.Control(func(fd uintptr) { drain(fd) })
	c.socket.Close()
}

// Frames returns what has been recorded so far.
func (c *Capture) Frames() []Frame {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clip(c.frames)
}

// Stop ends the capture and returns its frames.
func (c *Capture) Stop() []Frame {
	_ = c.socket.SetReadDeadline(time.Now())
	<-c.done
	return c.Frames()
}

const ethernetHeader = 14

// EtherType is 0 for a runt frame.
func (f Frame) EtherType() uint16 {
	if len(f.Data) < ethernetHeader {
		return 0
	}
	return binary.BigEndian.Uint16(f.Data[12:])
}

// Packet is the IP packet in a frame. The ports are set for TCP and UDP.
type Packet struct {
	Source, Destination netip.AddrPort
	// Protocol is the first next header, for IPv6.
	Protocol, DSCP, HopLimit uint8
	// Payload follows the UDP header, or else the IP header.
	Payload []byte
}

// IP decodes the frame, and is false when it holds no IP packet.
func (f Frame) IP() (Packet, bool) {
	var p Packet
	var addresses []byte
	switch ip := f.Data[min(len(f.Data), ethernetHeader):]; {
	case f.EtherType() == unix.ETH_P_IP && len(ip) >= 20:
		p = Packet{Protocol: ip[9], DSCP: ip[1] >> 2, HopLimit: ip[8], Payload: ip[min(len(ip), 4*int(ip[0]&0xf)):]}
		addresses = ip[12:20]
	case f.EtherType() == unix.ETH_P_IPV6 && len(ip) >= 40:
		p = Packet{Protocol: ip[6], DSCP: ip[0]&0xf<<2 | ip[1]>>6, HopLimit: ip[7], Payload: ip[40:]}
		addresses = ip[8:40]
	default:
		return p, false
	}
	var sourcePort, destinationPort uint16
	if (p.Protocol == unix.IPPROTO_UDP || p.Protocol == unix.IPPROTO_TCP) && len(p.Payload) >= 8 {
		sourcePort, destinationPort = binary.BigEndian.Uint16(p.Payload), binary.BigEndian.Uint16(p.Payload[2:])
		if p.Protocol == unix.IPPROTO_UDP {
			p.Payload = p.Payload[8:]
		}
	}
	source, _ := netip.AddrFromSlice(addresses[:len(addresses)/2])
	destination, _ := netip.AddrFromSlice(addresses[len(addresses)/2:])
	p.Source, p.Destination = netip.AddrPortFrom(source, sourcePort), netip.AddrPortFrom(destination, destinationPort)
	return p, true
}
