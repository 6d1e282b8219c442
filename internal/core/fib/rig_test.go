package fib

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/forwarding"
	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/internal/core/link"
	"github.com/weftnos/weft/plugins/sdk"
)

// The router under test has three links to a peer, which answers to all of
// 198.18.0.0/15 and 2001:db8::/32.
const (
	linkA, linkB, linkC = 10, 11, 12
	probePort           = 9000
	g1, g2, g3          = forwarding.FirstGroup, forwarding.FirstGroup + 1, forwarding.FirstGroup + 2
)

var (
	own     = []netip.Addr{netip.MustParseAddr("10.255.0.1"), netip.MustParseAddr("fd77::1")}
	far     = []netip.Addr{netip.MustParseAddr("198.18.0.1"), netip.MustParseAddr("2001:db8::1")}
	farNets = []string{"198.18.0.0/24", "2001:db8::/64"}
)

type rig struct {
	*testing.T
	*Table
	here, peer *nettest.Namespace
	sink       *net.UDPConn
	trap       *link.Trap
	missed     chan link.Missed

	statusMu sync.Mutex
	statuses map[netip.Prefix][]error
}

func withRig(t *testing.T, body func(r *rig)) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		r := &rig{T: t, here: here, peer: nettest.New(t), missed: make(chan link.Missed, 100), statuses: map[netip.Prefix][]error{}}
		nettest.Check(t, new(link.Sysctls).Router())
		nettest.Check(t, link.AddLoopback(own...))
		for _, n := range []*nettest.Namespace{here, r.peer} {
			n.Sysctl("ipv4/conf/all/rp_filter", "0")
			n.Sysctl("ipv4/conf/default/rp_filter", "0")
		}
		for i, name := range []string{"ifa", "ifb", "ifc"} {
			here.Connect(r.peer, name, linkA+uint32(i))
		}
		r.peer.IP("route add local 198.18.0.0/15 dev lo\nroute add local 2001:db8::/32 dev lo")
		r.sink = nettest.Open(r.peer, func() (*net.UDPConn, error) { return net.ListenUDP("udp", &net.UDPAddr{Port: probePort}) })
		r.setOption(r.sink, unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, 1)
		r.setOption(r.sink, unix.SOL_IPV6, unix.IPV6_RECVTCLASS, 1)
		r.setOption(r.sink, unix.SOL_IP, unix.IP_RECVTOS, 1)
		r.setOption(r.sink, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 64<<20)
		r.trap = link.NewTrap(func(m link.Missed) { r.missed <- m })
		r.open()
		body(r)
	})
}

func (r *rig) open() {
	r.Table = nettest.Open(r.here, func() (*Table, error) {
		return Open(Options{Sources: own, MissInterface: r.trap.Index, OnStatus: func(route forwarding.Route, err error) {
			r.statusMu.Lock()
			defer r.statusMu.Unlock()
			r.statuses[route.Prefix] = append(r.statuses[route.Prefix], err)
		}})
	})
}

func (r *rig) reported(prefix string) []error {
	r.statusMu.Lock()
	defer r.statusMu.Unlock()
	return r.statuses[netip.MustParsePrefix(prefix)]
}

func (r *rig) setOption(conn *net.UDPConn, level, name, value int) {
	raw, err := conn.SyscallConn()
	nettest.Check(r, err)
	nettest.Check(r, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, name, value) }))
	nettest.Check(r, err)
}

func via(index uint32) forwarding.Hop {
	return forwarding.Hop{Neighbor: sdk.Neighbor{Interface: index, Addr: netip.MustParseAddr("fe80::2")}}
}

func chain(id forwarding.GroupID, links ...uint32) forwarding.Group {
	g := forwarding.Group{ID: id}
	for _, index := range links {
		g.Hops = append(g.Hops, via(index))
	}
	return g
}

func routes(id forwarding.GroupID, plane forwarding.PlaneID, prefixes ...string) (all []forwarding.Route) {
	for _, prefix := range prefixes {
		all = append(all, forwarding.Route{Prefix: netip.MustParsePrefix(prefix), Group: id, Plane: plane})
	}
	return all
}

// hosts returns routes to consecutive addresses from 198.18.0.0.
func hosts(id forwarding.GroupID, count int) []forwarding.Route {
	all := make([]forwarding.Route, count)
	for i := range all {
		addr := netip.AddrFrom4([4]byte{198, byte(18 + i>>16), byte(i >> 8), byte(i)})
		all[i] = forwarding.Route{Prefix: netip.PrefixFrom(addr, 32), Group: id}
	}
	return all
}

func (r *rig) apply(changes forwarding.Changes) {
	r.Helper()
	nettest.Check(r, r.Apply(changes))
}

func (r *rig) setGroups(groups ...forwarding.Group) {
	r.Helper()
	r.apply(forwarding.Changes{Groups: groups})
}

// reach points the far networks at a group.
func (r *rig) reach(g forwarding.Group) {
	r.Helper()
	r.apply(forwarding.Changes{Groups: []forwarding.Group{g}, Routes: routes(g.ID, 0, farNets...)})
}

// kernel lists all of Weft's state as ip(8) sees it.
func (r *rig) kernel() string {
	listing := r.here.Show("-4 route show table all proto 87") + r.here.Show("-6 route show table all proto 87") +
		r.here.Show("nexthop show protocol 87")
	for line := range strings.Lines(r.here.Show("-4 rule") + r.here.Show("-6 rule")) {
		if strings.Contains(line, "proto 87") {
			listing += line
		}
	}
	return listing
}

func (r *rig) awaitKernel(text string, count int) {
	r.Helper()
	nettest.Eventually(r, fmt.Sprintf("the kernel has %q %d times", text, count), func() bool {
		return strings.Count(r.kernel(), text) == count
	})
}

type arrival struct {
	link   uint32
	tos    int
	source netip.Addr
}

func (r *rig) dial(from *nettest.Namespace, to netip.Addr) *net.UDPConn {
	return nettest.Open(from, func() (*net.UDPConn, error) {
		return net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(to, probePort)))
	})
}

func (r *rig) send(from *nettest.Namespace, to netip.Addr, tos int) error {
	conn := nettest.Open(from, func() (*net.UDPConn, error) { return net.ListenUDP("udp", nil) })
	defer conn.Close()
	r.setOption(conn, unix.SOL_IP, unix.IP_TOS, tos)
	r.setOption(conn, unix.SOL_IPV6, unix.IPV6_TCLASS, tos)
	_, err := conn.WriteToUDPAddrPort([]byte("probe"), netip.AddrPortFrom(to, probePort))
	return err
}

func (r *rig) receive() (got arrival) {
	r.Helper()
	control := make([]byte, 256)
	nettest.Check(r, r.sink.SetReadDeadline(time.Now().Add(20*time.Second)))
	_, n, _, from, err := r.sink.ReadMsgUDPAddrPort(make([]byte, 64), control)
	nettest.Check(r, err)
	messages, err := unix.ParseSocketControlMessage(control[:n])
	nettest.Check(r, err)
	for _, m := range messages {
		switch m.Header.Type {
		case unix.IPV6_PKTINFO:
			got.link = binary.NativeEndian.Uint32(m.Data[16:]) - 1000
		case unix.IP_TOS:
			got.tos = int(m.Data[0])
		case unix.IPV6_TCLASS:
			got.tos = int(binary.NativeEndian.Uint32(m.Data))
		}
	}
	got.source = from.Addr().Unmap()
	return got
}

// expect sends a packet of each family and checks how it arrives.
func (r *rig) expect(from *nettest.Namespace, tos int, wantLink uint32, wantTOS int) {
	r.Helper()
	for _, to := range far {
		nettest.Check(r, r.send(from, to, tos))
		if got := r.receive(); got.link != wantLink || got.tos != wantTOS {
			r.Fatalf("to %s: arrived as %+v, want link %d and TOS %d\n%s", to, got, wantLink, wantTOS, r.kernel())
		}
	}
}

func (r *rig) expectLink(want uint32) {
	r.Helper()
	r.expect(r.here, 0, want, 0)
}

func (r *rig) awaitLink(want string) {
	r.Helper()
	for _, to := range far {
		nettest.Eventually(r, "traffic leaves by "+want, func() bool {
			return r.Stats().Failed == 0 && strings.Contains(r.here.Show("route get "+to.String()), "dev "+want+" ")
		})
	}
}

// host attaches a namespace whose traffic the router forwards.
func (r *rig) host() *nettest.Namespace {
	host := nettest.New(r)
	r.here.Connect(host, "lan", 20)
	host.IP(`addr add 192.0.2.9/32 dev lo
		addr add fd00::9/128 dev lo nodad
		route add 0.0.0.0/0 via inet6 fe80::1 dev lan
		route add ::/0 via fe80::1 dev lan`)
	r.here.IP("route add 192.0.2.9 via inet6 fe80::2 dev lan\nroute add fd00::9 via fe80::2 dev lan")
	return host
}

// expectNoLoss sends a stream of packets while disturb runs.
func (r *rig) expectNoLoss(to netip.Addr, disturb func()) {
	r.Helper()
	conn := nettest.Open(r.here, func() (*net.UDPConn, error) { return net.ListenUDP("udp", nil) })
	stop, sent := make(chan struct{}), 0
	var sender sync.WaitGroup
	send := func() {
		if _, err := conn.WriteToUDPAddrPort([]byte("probe"), netip.AddrPortFrom(to, probePort)); err != nil {
			r.Errorf("packet %d: %v", sent, err)
		}
		sent++
	}
	send()
	sender.Go(func() {
		for sent < 20_000 {
			select {
			case <-stop:
				return
			case <-time.After(100 * time.Microsecond):
				send()
			}
		}
	})
	disturb()
	close(stop)
	sender.Wait()
	send()
	for range sent {
		r.receive()
	}
}
