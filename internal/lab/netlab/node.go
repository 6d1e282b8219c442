//go:build linux

package netlab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/lab/topology"
)

// Node is a router or a host in a namespace of its own.
type Node struct {
	topology.Node
	// Dir holds the node's socket, state, configuration and log.
	Dir string
	// Args and Env are what the daemon is started with. They may be changed
	// before a start. Env adds to this process's environment.
	Args, Env []string
	// Ports are the node's interfaces.
	Ports []*Port

	lab   *Lab
	index int
	ns    *namespace
	// mu guards daemon.
	mu     sync.Mutex
	daemon *Process
}

// nodeSysctls give every namespace the same start, whatever the machine's
// settings, with link-local addresses that are usable at once.
var nodeSysctls = map[string]string{
	"net.ipv4.ip_forward":                        "0",
	"net.ipv4.conf.all.rp_filter":                "0",
	"net.ipv4.conf.default.rp_filter":            "0",
	"net.ipv6.conf.default.accept_dad":           "0",
	"net.ipv6.conf.default.router_solicitations": "0",
	"net.ipv6.conf.default.keep_addr_on_down":    "1",
}

func (l *Lab) addNode(index int, spec topology.Node) error {
	dir := filepath.Join(l.options.Dir, strconv.FormatUint(uint64(spec.ID), 10))
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	ns, err := newNamespace(nodeSysctls)
	if err != nil {
		return err
	}
	l.Nodes = append(l.Nodes, &Node{Node: spec, Dir: dir, lab: l, index: index, ns: ns})
	return nil
}

// Do runs fn within the node's namespace. Sockets that fn opens stay there, but
// goroutines that it starts run outside.
func (n *Node) Do(fn func() error) error { return n.ns.do(fn) }

// Netlink manages the node's interfaces, addresses and routes.
func (n *Node) Netlink() *netlink.Handle { return n.ns.netlink }

// Start starts a command within the node. It ends with the lab at the latest.
func (n *Node) Start(command *exec.Cmd) (*Process, error) {
	if err := n.ns.start(command); err != nil {
		return nil, err
	}
	return Watch(command), nil
}

// The prefixes from which a daemon derives its addresses by default.
var (
	nodePrefix4 = netip.MustParsePrefix("10.255.0.0/16")
	nodePrefix6 = netip.MustParsePrefix("fd77:6566:7400::/64")
)

// IPv4 returns a router's own address, or a host's first.
func (n *Node) IPv4() netip.Addr { return n.address(nodePrefix4) }

// IPv6 returns a router's own address, or a host's first.
func (n *Node) IPv6() netip.Addr { return n.address(nodePrefix6) }

func (n *Node) address(base netip.Prefix) netip.Addr {
	if !n.Host {
		return offset(base.Addr(), n.ID)
	}
	for _, address := range n.linkAddresses() {
		if address.Addr().Is4() == base.Addr().Is4() {
			return address.Addr()
		}
	}
	return netip.Addr{}
}

func offset(base netip.Addr, by uint32) netip.Addr {
	octets := base.AsSlice()
	low := octets[len(octets)-4:]
	binary.BigEndian.PutUint32(low, binary.BigEndian.Uint32(low)+by)
	addr, _ := netip.AddrFromSlice(octets)
	return addr
}

func (n *Node) linkAddresses() []netip.Prefix {
	var addresses []netip.Prefix
	for _, port := range n.Ports {
		addresses = append(addresses, port.Addresses...)
	}
	return addresses
}

// PrefixAddresses returns an address at which the node answers for each of its
// prefixes: its own on a link within the prefix, or else the prefix's first.
func (n *Node) PrefixAddresses() []netip.Addr {
	var addresses []netip.Addr
	own := n.linkAddresses()
	for _, prefix := range n.Prefixes {
		switch i := slices.IndexFunc(own, func(p netip.Prefix) bool { return prefix.Contains(p.Addr()) }); {
		case prefix.Bits() == 0:
		case i >= 0:
			addresses = append(addresses, own[i].Addr())
		case prefix.IsSingleIP():
			addresses = append(addresses, prefix.Addr())
		default:
			addresses = append(addresses, prefix.Addr().Next())
		}
	}
	return addresses
}

func (n *Node) addPrefixAddresses() error {
	for _, addr := range n.PrefixAddresses() {
		if slices.ContainsFunc(n.linkAddresses(), func(p netip.Prefix) bool { return p.Addr() == addr }) {
			continue
		}
		if err := n.AddAddress("lo", netip.PrefixFrom(addr, addr.BitLen())); err != nil {
			return err
		}
	}
	return nil
}

// AddAddress puts an address on one of the node's interfaces.
func (n *Node) AddAddress(device string, address netip.Prefix) error {
	link, err := n.Netlink().LinkByName(device)
	if err == nil {
		network := &net.IPNet{IP: address.Addr().AsSlice(), Mask: net.CIDRMask(address.Bits(), address.Addr().BitLen())}
		err = n.Netlink().AddrReplace(link, &netlink.Addr{IPNet: network, Flags: unix.IFA_F_NODAD})
	}
	if err != nil {
		return fmt.Errorf("address %s on %s: %w", address, device, err)
	}
	return nil
}

func (n *Node) addGateways() error {
	for _, gateway := range n.Gateways {
		err := n.Netlink().RouteAppend(&netlink.Route{Gw: gateway.AsSlice()})
		if err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("gateway %s is on none of the node's networks: %w", gateway, err)
		}
	}
	return nil
}
