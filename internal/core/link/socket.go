package link

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/udp"
	"github.com/weftnos/weft/plugins/sdk"
)

const maxPacket = 1<<16 - 1

// AllNodes is where packets for every neighbour go. Each interface belongs to
// this group by itself, so there is no membership to join, lose or leak.
var AllNodes = netip.IPv6LinkLocalAllNodes()

// Socket carries one port's control packets on all interfaces.
type Socket struct {
	port uint16
	file *os.File
	raw  syscall.RawConn

	received, sent, offLink, unsent atomic.Uint64
}

// Packet is a control packet from a neighbour.
type Packet struct {
	From sdk.Neighbor
	// To is [AllNodes], or this node's address.
	To      netip.Addr
	Payload []byte
}

// SocketCounters count a socket's packets.
type SocketCounters struct {
	Received, Sent uint64
	// OffLink packets were dropped for their hop limit or source address.
	OffLink uint64
	// Unsent packets were refused by the kernel.
	Unsent uint64
}

// Listen opens the control socket of a UDP port.
func Listen(port uint16) (*Socket, error) {
	fd, err := udp.Open(port, false)
	if err != nil {
		return nil, err
	}
	s := &Socket{port: port, file: os.NewFile(uintptr(fd), "control")}
	if s.raw, err = s.file.SyscallConn(); err != nil {
		s.file.Close()
		return nil, err
	}
	return s, nil
}

// Close ends [Socket.Run].
func (s *Socket) Close() error { return s.file.Close() }

// Run calls receive, which may keep the payload and may block, for each packet
// from any interface, until Close.
func (s *Socket) Run(receive func(Packet)) {
	buf := make([]byte, maxPacket)
	var datagram udp.Datagram
	var failure error
	read := func(fd uintptr) bool {
		datagram, failure = udp.Receive(int(fd), buf)
		return !errors.Is(failure, unix.EAGAIN)
	}
	for s.raw.Read(read) == nil {
		switch {
		case failure != nil:
		case datagram.HopLimit != udp.HopLimit || !datagram.From.Addr.IsLinkLocalUnicast():
			s.offLink.Add(1)
		default:
			s.received.Add(1)
			receive(Packet{From: datagram.From, To: datagram.To, Payload: bytes.Clone(datagram.Payload)})
		}
	}
}

// Send transmits from an interface's [Interface.LinkLocal] to a neighbour, or
// without an address to all on the interface. It never blocks or fragments.
func (s *Socket) Send(source netip.Addr, to sdk.Neighbor, payload []byte) error {
	if !to.Addr.IsValid() {
		to.Addr = AllNodes
	}
	var failure error
	err := s.raw.Control(func(fd uintptr) { failure = udp.Send(int(fd), source, to, s.port, payload) })
	if err = errors.Join(err, failure); err != nil {
		s.unsent.Add(1)
		return fmt.Errorf("sending %d bytes to %s: %w", len(payload), to, err)
	}
	s.sent.Add(1)
	return nil
}

// Counters returns the totals so far.
func (s *Socket) Counters() SocketCounters {
	return SocketCounters{Received: s.received.Load(), Sent: s.sent.Load(), OffLink: s.offLink.Load(), Unsent: s.unsent.Load()}
}
