package nl

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

const (
	// requestsPerWrite keeps even a write whose every request is refused
	// within the default receive buffer, so that no refusal is lost.
	requestsPerWrite = 128
	// datagramSize is the most that the kernel puts in one datagram of a dump.
	datagramSize = 32 << 10
	dumpAttempts = 20
)

// Conn sends requests. It is not safe for concurrent use.
type Conn struct {
	fd  int
	buf []byte
}

// Dial opens a connection in the calling thread's network namespace.
func Dial() (*Conn, error) {
	fd, err := open(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	for _, option := range []int{unix.NETLINK_CAP_ACK, unix.NETLINK_EXT_ACK, unix.NETLINK_GET_STRICT_CHK} {
		if err := unix.SetsockoptInt(fd, unix.SOL_NETLINK, option, 1); err != nil {
			unix.Close(fd)
			return nil, fmt.Errorf("netlink option %d (needs Linux 4.20): %w", option, err)
		}
	}
	return &Conn{fd: fd, buf: make([]byte, 1024)}, nil
}

func open(protocol int) (int, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return 0, fmt.Errorf("opening a netlink socket: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		unix.Close(fd)
		return 0, fmt.Errorf("binding a netlink socket: %w", err)
	}
	return fd, nil
}

// Close releases the socket.
func (c *Conn) Close() error {
	fd := c.fd
	c.fd = -1
	return unix.Close(fd)
}

// Send carries out every request of a batch, and reports those that failed by
// position. The kernel works inside the write, so silence means success.
func (c *Conn) Send(b *Batch, failed func(position int, err error)) {
	for from := 0; from < len(b.starts); from += requestsPerWrite {
		to := min(from+requestsPerWrite, len(b.starts))
		err := c.exchange(b.seal(from, to), func(m Message) {
			if m.Kind == unix.NLMSG_ERROR {
				failed(int(m.sequence), m.refusal())
			}
		})
		for i := from; err != nil && i < to; i++ {
			failed(i, err)
		}
	}
}

// Do carries out a batch and returns its last failure.
func (c *Conn) Do(b *Batch) (failure error) {
	c.Send(b, func(_ int, err error) { failure = err })
	return failure
}

// Query passes the answers to a single request to each, which must not use c.
// A dump that a concurrent change interrupts starts again, so each may see an
// object more than once.
func (c *Conn) Query(b *Batch, each func(Message)) error {
	if len(c.buf) < datagramSize {
		c.buf = make([]byte, datagramSize)
	}
	for range dumpAttempts {
		var refusal error
		interrupted := false
		err := c.exchange(b.seal(0, 1), func(m Message) {
			interrupted = interrupted || m.Flags&unix.NLM_F_DUMP_INTR != 0
			if m.Kind == unix.NLMSG_ERROR || m.Kind == unix.NLMSG_DONE {
				refusal = m.refusal()
			} else {
				each(m)
			}
		})
		if err != nil || refusal != nil || !interrupted {
			return errors.Join(err, refusal)
		}
	}
	return errors.New("the kernel's tables changed during every attempt to read them")
}

// exchange writes requests and reads until nothing is left. Each read of a
// dump queues the next part, so an empty queue is the end.
func (c *Conn) exchange(requests []byte, each func(Message)) error {
	if _, err := unix.Write(c.fd, requests); err != nil {
		return fmt.Errorf("writing to netlink: %w", err)
	}
	for {
		n, err := unix.Read(c.fd, c.buf)
		if errors.Is(err, unix.EAGAIN) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading from netlink: %w", err)
		}
		for message := range messages(c.buf[:n]) {
			each(message)
		}
	}
}
