// Package link is the daemon's access to the machine's interfaces: their state
// and addresses, control sockets, sysctls and special devices.
package link

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nl"
	"github.com/weftnos/weft/plugins/sdk"
)

// Interface is the state of a network interface.
type Interface struct {
	Index uint32
	Name  string
	MAC   sdk.MAC
	MTU   int
	// Rate is in bits per second, or 0 when unknown.
	Rate               uint64
	Wireless, Loopback bool
	// AdminUp is the operator's wish. OperUp also needs a carrier.
	AdminUp, OperUp bool
	// LinkLocal is the address to send control packets from. It is unset while
	// there is none that has passed duplicate detection.
	LinkLocal netip.Addr
	// Addresses are the usable ones, in order, with their prefix lengths.
	Addresses []netip.Prefix
	// Gone says that the interface no longer exists.
	Gone bool
}

// Ready reports whether the interface can carry control packets.
func (i Interface) Ready() bool { return i.OperUp && i.LinkLocal.IsValid() }

// MaxPayload is the largest UDP payload that the link carries over IPv6.
func (i Interface) MaxPayload() int {
	const ipv6Header, udpHeader = 40, 8
	return min(i.MTU, maxPacket) - ipv6Header - udpHeader
}

// parseLink decodes struct ifinfomsg and its attributes.
func parseLink(body nl.Value) Interface {
	flags := body.From(8).Uint32()
	const running = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_LOWER_UP
	i := Interface{
		Index:    body.From(4).Uint32(),
		Loopback: flags&unix.IFF_LOOPBACK != 0,
		AdminUp:  flags&unix.IFF_UP != 0,
		OperUp:   flags&running == running,
	}
	for attr, value := range body.From(unix.SizeofIfInfomsg).Attributes() {
		switch {
		case attr == unix.IFLA_IFNAME:
			i.Name = value.Text()
		case attr == unix.IFLA_MTU:
			i.MTU = int(value.Uint32())
		case attr == unix.IFLA_ADDRESS && len(value) == len(i.MAC):
			i.MAC = sdk.MAC(value)
		}
	}
	return i
}

// parseAddress decodes struct ifaddrmsg and its attributes.
func parseAddress(body nl.Value) (index uint32, address netip.Prefix, usable bool) {
	attributes := body.From(unix.SizeofIfAddrmsg)
	local := attributes.Find(unix.IFA_LOCAL)
	if local == nil {
		local = attributes.Find(unix.IFA_ADDRESS)
	}
	address = netip.PrefixFrom(local.Addr(), int(body.From(1).Uint8()))
	unproven := body.From(2).Uint8()&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) != 0
	return body.From(4).Uint32(), address, address.IsValid() && !unproven
}

// withAddresses keeps the link-local address for as long as it lasts, since
// neighbours know the node by it.
func (i Interface) withAddresses(addresses []netip.Prefix) Interface {
	slices.SortFunc(addresses, netip.Prefix.Compare)
	i.Addresses = slices.Compact(addresses)
	previous := i.LinkLocal
	i.LinkLocal = netip.Addr{}
	for _, address := range i.Addresses {
		addr := address.Addr()
		if addr.Is6() && addr.IsLinkLocalUnicast() && (addr == previous || !i.LinkLocal.IsValid()) {
			i.LinkLocal = addr
		}
	}
	return i
}

// isWireless checks the index too, as /sys may show another namespace.
func isWireless(i Interface) bool {
	uevent, _ := os.ReadFile("/sys/class/net/" + i.Name + "/uevent")
	lines := strings.Fields(string(uevent))
	return slices.Contains(lines, "DEVTYPE=wlan") && slices.Contains(lines, fmt.Sprint("IFINDEX=", i.Index))
}

// rateOf asks the driver, through any socket of the namespace.
func rateOf(socket int, name string) uint64 {
	const speedLow, speedHigh, size = 12, 28, 44 // in struct ethtool_cmd
	command := new([size]byte)
	binary.NativeEndian.PutUint32(command[:], unix.ETHTOOL_GSET)
	request := struct {
		name    [unix.IFNAMSIZ]byte
		command *[size]byte
		_       [16]byte
	}{command: command}
	copy(request.name[:unix.IFNAMSIZ-1], name)
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(socket), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request)))
	megabits := int32(nl.Value(command[speedHigh:]).Uint16())<<16 | int32(nl.Value(command[speedLow:]).Uint16())
	if errno != 0 || megabits < 0 {
		return 0
	}
	return uint64(megabits) * 1e6
}

// Counters are an interface's totals.
type Counters struct {
	InPackets, OutPackets   uint64
	InOctets, OutOctets     uint64
	InErrors, OutErrors     uint64
	InDiscards, OutDiscards uint64
	InMulticast             uint64
	CarrierTransitions      uint64
}

// ReadCounters returns the counters of every interface, by index.
func ReadCounters() (map[uint32]Counters, error) {
	conn, err := nl.Dial()
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	all := map[uint32]Counters{}
	err = dumpLinks(conn, func(m nl.Message) {
		attributes := m.Body.From(unix.SizeofIfInfomsg)
		stats := attributes.Find(unix.IFLA_STATS64)
		field := func(position int) uint64 { return stats.From(8 * position).Uint64() }
		all[m.Body.From(4).Uint32()] = Counters{
			InPackets: field(0), OutPackets: field(1),
			InOctets: field(2), OutOctets: field(3),
			InErrors: field(4), OutErrors: field(5),
			InDiscards: field(6), OutDiscards: field(7),
			InMulticast:        field(8),
			CarrierTransitions: uint64(attributes.Find(unix.IFLA_CARRIER_CHANGES).Uint32()),
		}
	})
	return all, err
}

func dumpLinks(conn *nl.Conn, each func(nl.Message)) error {
	return conn.Query(nl.NewRequest(unix.RTM_GETLINK, unix.NLM_F_DUMP, make([]byte, unix.SizeofIfInfomsg)), each)
}
