package console

import (
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// Hosts returns the values of the Host header under which a console on an
// address answers. One of the extra names may have a port of its own, as
// behind a tunnel or a proxy.
func Hosts(address netip.AddrPort, extra []string) []string {
	var names, hosts []string
	if !address.Addr().IsUnspecified() {
		names = append(names, address.Addr().Unmap().String())
	}
	if address.Addr().IsLoopback() || address.Addr().IsUnspecified() {
		names = append(names, "localhost", "127.0.0.1", "::1")
	}
	for _, name := range extra {
		name = strings.ToLower(name)
		hosts = append(hosts, name)
		if _, _, err := net.SplitHostPort(name); err != nil {
			names = append(names, strings.Trim(name, "[]"))
		}
	}
	for _, name := range names {
		host := net.JoinHostPort(name, strconv.Itoa(int(address.Port())))
		// A browser leaves out the default port.
		hosts = append(hosts, host, strings.TrimSuffix(strings.TrimSuffix(host, ":80"), ":443"))
	}
	return hosts
}
