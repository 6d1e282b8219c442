package link

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nl"
)

const loopbackIndex = 1

// AddLoopback brings lo up and puts the node's addresses on it. What is so
// already is left alone, so calling it at each change of lo repairs it.
func AddLoopback(addrs ...netip.Addr) error {
	if err := request(raiseRequest(loopbackIndex)); err != nil {
		return fmt.Errorf("bringing lo up: %w", err)
	}
	for _, addr := range addrs {
		err := request(addressRequest(unix.RTM_NEWADDR, unix.NLM_F_CREATE|unix.NLM_F_EXCL, addr))
		if err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("adding %s to lo: %w", addr, err)
		}
	}
	return nil
}

// RemoveLoopback takes addresses off lo, if they are there.
func RemoveLoopback(addrs ...netip.Addr) error {
	for _, addr := range addrs {
		err := request(addressRequest(unix.RTM_DELADDR, 0, addr))
		if err != nil && !errors.Is(err, unix.EADDRNOTAVAIL) {
			return fmt.Errorf("removing %s from lo: %w", addr, err)
		}
	}
	return nil
}

func addressRequest(kind, flags uint16, addr netip.Addr) *nl.Batch {
	header := nl.IndexHeader(unix.SizeofIfAddrmsg, nl.Family(addr), loopbackIndex)
	header[1], header[2] = uint8(addr.BitLen()), unix.IFA_F_NODAD
	batch := nl.NewRequest(kind, flags, header)
	batch.Addr(unix.IFA_LOCAL, addr)
	batch.Addr(unix.IFA_ADDRESS, addr)
	return batch
}

func raiseRequest(index uint32) *nl.Batch {
	header := nl.IndexHeader(unix.SizeofIfInfomsg, unix.AF_UNSPEC, index)
	binary.NativeEndian.PutUint32(header[8:], unix.IFF_UP)  // flags
	binary.NativeEndian.PutUint32(header[12:], unix.IFF_UP) // which of them to change
	return nl.NewRequest(unix.RTM_SETLINK, 0, header)
}

func request(batch *nl.Batch) error {
	conn, err := nl.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Do(batch)
}
