package link

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"slices"
	"strings"
)

const sysctlRoot = "/proc/sys/"

type sysctl struct{ path, value string }

var routerSysctls = []sysctl{
	{"net/ipv4/ip_forward", "1"},
	{"net/ipv6/conf/all/forwarding", "1"},
	// The kernel combines these two with each interface's own.
	{"net/ipv4/conf/all/rp_filter", "0"},
	{"net/ipv4/conf/all/send_redirects", "0"},
	// Otherwise a change to a group is announced once for each of its routes.
	{"net/ipv4/nexthop_compat_mode", "0"},
}

// In these, * is the interface.
var linkSysctls = []sysctl{
	{"net/ipv4/conf/*/forwarding", "1"},
	// Paths are asymmetric, and even the loose filter drops them on a link without an address.
	{"net/ipv4/conf/*/rp_filter", "0"},
	// A repair may lead back through a packet's sender.
	{"net/ipv4/conf/*/accept_local", "1"},
	// On a radio, a redirect may name a node that the sender cannot hear.
	{"net/ipv4/conf/*/send_redirects", "0"},
	{"net/ipv4/conf/*/accept_redirects", "0"},
	{"net/ipv6/conf/*/accept_redirects", "0"},
	// A dead link's connected route must not hide the way around it.
	{"net/ipv4/conf/*/ignore_routes_with_linkdown", "1"},
	{"net/ipv6/conf/*/ignore_routes_with_linkdown", "1"},
}

// Setting is a sysctl that was changed.
type Setting struct {
	// Name is as sysctl(8) writes it.
	Name       string
	Was, Value string

	path string
	// index finds an interface's setting after a rename.
	index uint32
}

// Sysctls sets what a router needs, and remembers what it changed. The zero
// value is ready. It is not safe for concurrent use.
type Sysctls struct {
	// Log, if set, is told of each change.
	Log     *slog.Logger
	changed []Setting
}

// Router makes the namespace forward. The error names each sysctl that could
// not be set; the others are.
func (s *Sysctls) Router() error {
	err := s.keepSourceFilter()
	for _, wanted := range routerSysctls {
		err = errors.Join(err, s.set(wanted, Interface{}))
	}
	return err
}

// keepSourceFilter hands the filter that "all" imposes down to the interfaces,
// so that clearing it there exposes none but Weft's own links.
func (s *Sysctls) keepSourceFilter() error {
	const pattern = "net/ipv4/conf/*/rp_filter"
	imposed, err := readSysctl(expand(pattern, "all"))
	if err != nil || imposed == "0" {
		return err
	}
	interfaces, err := net.Interfaces()
	for _, i := range append(interfaces, net.Interface{Name: "default"}) {
		if own, _ := readSysctl(expand(pattern, i.Name)); own < imposed {
			err = errors.Join(err, s.set(sysctl{pattern, imposed}, Interface{Index: uint32(i.Index), Name: i.Name}))
		}
	}
	return err
}

// Link prepares an interface on which protocols run. Call it after Router.
func (s *Sysctls) Link(i Interface) (err error) {
	for _, wanted := range linkSysctls {
		err = errors.Join(err, s.set(wanted, i))
	}
	return err
}

func (s *Sysctls) set(wanted sysctl, i Interface) error {
	path := expand(wanted.path, i.Name)
	was, err := readSysctl(path)
	if err != nil || was == wanted.value {
		return err
	}
	if err := writeSysctl(path, wanted.value); err != nil {
		return err
	}
	s.changed = append(s.changed, Setting{sysctlName(path), was, wanted.value, wanted.path, i.Index})
	if i.Index == 0 {
		s.changed[len(s.changed)-1].path = path
	}
	if s.Log != nil {
		s.Log.Info("set sysctl", "name", sysctlName(path), "value", wanted.value, "was", was)
	}
	return nil
}

// Changed returns the settings in force that were different before.
func (s *Sysctls) Changed() []Setting { return slices.Clone(s.changed) }

// Release undoes [Sysctls.Link] for an interface that is gone or no longer used.
func (s *Sysctls) Release(index uint32) error {
	return s.restore(func(setting Setting) bool { return setting.index == index })
}

// Restore undoes every change.
func (s *Sysctls) Restore() error {
	return s.restore(func(Setting) bool { return true })
}

func (s *Sysctls) restore(chosen func(Setting) bool) (failure error) {
	for _, setting := range slices.Backward(s.changed) {
		if !chosen(setting) {
			continue
		}
		path := setting.path
		if setting.index != 0 {
			i, err := net.InterfaceByIndex(int(setting.index))
			if err != nil {
				continue // Its settings went with it.
			}
			path = expand(path, i.Name)
		}
		if err := writeSysctl(path, setting.Was); !errors.Is(err, fs.ErrNotExist) {
			failure = errors.Join(failure, err)
		}
	}
	s.changed = slices.DeleteFunc(s.changed, chosen)
	return failure
}

func expand(pattern, name string) string { return strings.Replace(pattern, "*", name, 1) }

func sysctlName(path string) string { return strings.NewReplacer("/", ".", ".", "/").Replace(path) }

func readSysctl(path string) (string, error) {
	value, err := os.ReadFile(sysctlRoot + path)
	if err != nil {
		return "", fmt.Errorf("reading sysctl %s: %w", sysctlName(path), errors.Unwrap(err))
	}
	return strings.TrimSpace(string(value)), nil
}

func writeSysctl(path, value string) error {
	if err := os.WriteFile(sysctlRoot+path, []byte(value), 0); err != nil {
		return fmt.Errorf("setting sysctl %s=%s (needs CAP_NET_ADMIN and a writable /proc/sys): %w",
			sysctlName(path), value, errors.Unwrap(err))
	}
	return nil
}
