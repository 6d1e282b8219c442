//go:build linux

package device

import (
	"encoding/json"
	"os"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/plugins/sdk"
)

// handle is an open, non-blocking device.
type handle struct {
	device sdk.Device
	file   *os.File
	fd     int
}

func newHandle(device sdk.Device, file *os.File) handle {
	fd := int(file.Fd())
	_ = unix.SetNonblock(fd, true) // It fails only for a closed descriptor.
	return handle{device: device, file: file, fd: fd}
}

type tap struct {
	handle
	// failed says that the interface was deleted.
	failed bool
}

func newTAP(device sdk.Device, file *os.File) *tap { return &tap{handle: newHandle(device, file)} }

// persist has the interface, with its addresses and its place in a Linux
// bridge, outlive the plugin. It reports whether that was not yet so.
func (t *tap) persist() bool {
	request, err := unix.NewIfreq("")
	if err != nil || unix.IoctlIfreq(t.fd, unix.TUNGETIFF, request) != nil || request.Uint16()&unix.IFF_PERSIST != 0 {
		return false
	}
	return unix.IoctlSetInt(t.fd, unix.TUNSETPERSIST, 1) == nil
}

func (t *tap) unpersist() {
	_ = unix.IoctlSetInt(t.fd, unix.TUNSETPERSIST, 0) // It fails only if the interface is gone.
}

const savedVersion = 1

// saved is what an instance leaves to the next.
type saved struct {
	Version int `json:"version"`
	// TAP is the interface that the plugin made, and so must remove. One that
	// the operator made is left alone.
	TAP string `json:"tap"`
}

func load(data []byte) saved {
	var state saved
	if json.Unmarshal(data, &state) != nil || state.Version != savedVersion {
		return saved{}
	}
	return state
}

func (p *Protocol) save(madeTAP string, out *sdk.Effects) {
	p.saved = saved{Version: savedVersion, TAP: madeTAP}
	data, _ := json.Marshal(p.saved) // A string and a number always encode.
	out.Add(sdk.Save{Data: data})
}
