package host

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// build is one state of a plugin's binary, and the checksums it must meet.
type build struct {
	Name, Path string
	Identity   identity
	Checksums  string
}

// identity changes whenever a file's content or permissions do.
type identity struct {
	Device, Inode     uint64
	Size              int64
	Modified, Changed int64
	Mode              fs.FileMode
}

func identify(file fs.FileInfo) identity {
	stat := file.Sys().(*syscall.Stat_t)
	return identity{
		Device:   uint64(stat.Dev), //nolint:unconvert // It is narrower on MIPS.
		Inode:    stat.Ino,
		Size:     file.Size(),
		Modified: stat.Mtim.Nano(),
		Changed:  stat.Ctim.Nano(),
		Mode:     file.Mode(),
	}
}

// checkPermissions refuses a binary that any user could have put there.
func (b build) checkPermissions() error {
	switch mode := b.Identity.Mode; {
	case mode&0o002 != 0:
		return fmt.Errorf("%s is world-writable; chmod o-w it", b.Path)
	case mode&0o111 == 0:
		return fmt.Errorf("%s is not executable; chmod +x it", b.Path)
	}
	target, err := filepath.EvalSymlinks(b.Path)
	if err != nil {
		return err
	}
	for _, dir := range []string{filepath.Dir(b.Path), filepath.Dir(target)} {
		folder, err := os.Stat(dir)
		if err != nil {
			return err
		}
		if folder.Mode()&0o002 != 0 && folder.Mode()&fs.ModeSticky == 0 {
			return fmt.Errorf("%s lies in a world-writable directory; chmod o-w %s", b.Path, dir)
		}
	}
	return nil
}

// open returns the descriptor to execute, so that the file that was checked is
// the one that runs. It is a sealed copy when a checksum is pinned, or when
// the plugin's user may not execute the original.
func (b build) open(asOtherUser bool) (*os.File, error) {
	file, err := os.Open(b.Path)
	if err != nil {
		return nil, err
	}
	if opened, err := file.Stat(); err != nil || identify(opened) != b.Identity {
		file.Close()
		return nil, fmt.Errorf("%s changed while it was being started", b.Path)
	}
	closedToUser := asOtherUser && b.Identity.Mode&0o005 != 0o005
	if b.Checksums == "" && !closedToUser {
		return file, nil
	}
	defer file.Close()
	sealed, err := seal(binaryPrefix+b.Name, file)
	if err != nil {
		return nil, fmt.Errorf("copying %s: %w", b.Path, err)
	}
	if err := b.verify(sealed); err != nil {
		sealed.Close()
		return nil, err
	}
	return sealed, nil
}

func (b build) verify(content io.ReaderAt) error {
	if b.Checksums == "" {
		return nil
	}
	hash := sha256.New()
	if _, err := io.Copy(hash, io.NewSectionReader(content, 0, math.MaxInt64)); err != nil {
		return err
	}
	if sum := hex.EncodeToString(hash.Sum(nil)); !slices.Contains(strings.Fields(b.Checksums), sum) {
		return fmt.Errorf("%s has SHA-256 %s, which is not pinned (pinned: %s)", b.Path, sum, b.Checksums)
	}
	return nil
}

// seal copies content into memory that nobody can change.
func seal(name string, content io.Reader) (*os.File, error) {
	const flags = unix.MFD_CLOEXEC | unix.MFD_ALLOW_SEALING
	fd, err := unix.MemfdCreate(name, flags|unix.MFD_EXEC)
	if errors.Is(err, unix.EINVAL) { // Before Linux 6.3.
		fd, err = unix.MemfdCreate(name, flags)
	}
	if err != nil {
		return nil, fmt.Errorf("memfd_create: %w", err)
	}
	file := os.NewFile(uintptr(fd), name)
	if _, err = io.Copy(file, content); err == nil {
		_, err = unix.FcntlInt(file.Fd(), unix.F_ADD_SEALS, unix.F_SEAL_WRITE|unix.F_SEAL_GROW|unix.F_SEAL_SHRINK|unix.F_SEAL_SEAL)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
