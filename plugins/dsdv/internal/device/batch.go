//go:build linux

package device

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize is the most frames that one system call moves.
const batchSize = 64

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// batch is the argument of sendmmsg and recvmmsg.
type batch struct {
	messages [batchSize]mmsghdr
	vectors  [batchSize]unix.Iovec
}

func (b *batch) set(i int, buffer []byte) {
	b.vectors[i].Base = &buffer[0]
	b.vectors[i].SetLen(len(buffer))
	b.messages[i].header.Iov = &b.vectors[i]
	b.messages[i].header.SetIovlen(1)
}

// move returns how many of the first count messages a system call moved.
func (b *batch) move(call uintptr, fd, count int) (int, unix.Errno) {
	moved, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(&b.messages)), uintptr(count), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(moved), 0
}

// transfer reads or writes one frame. It never blocks, so the scheduler need not know.
func transfer(call uintptr, fd int, frame []byte) (int, unix.Errno) {
	size, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&frame[0])), uintptr(len(frame)))
	return int(size), errno
}
