package link

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/weftnos/weft/internal/core/internal/nettest"
	"github.com/weftnos/weft/plugins/sdk"
)

const testPort = 6700

var near, far = netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")

func listenIn(n *nettest.Namespace) (*Socket, chan Packet) {
	socket := nettest.Open(n, func() (*Socket, error) { return Listen(testPort) })
	packets := make(chan Packet, 16)
	go socket.Run(func(p Packet) { packets <- p })
	return socket, packets
}

func next[T any](t *testing.T, from chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(20 * time.Second):
		t.Fatal("nothing arrived")
	}
	return value
}

func TestControlPackets(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		peer := nettest.New(t)
		ours, heardHere := listenIn(here)
		theirs, heardThere := listenIn(peer)
		// The sockets are older than the link, and outlive its predecessors.
		for index := uint32(7); index < 10; index++ {
			here.Connect(peer, "ifa", index)
			here.IP("link del ifa")
		}
		here.Connect(peer, "ifa", 10)
		tap := nettest.Open(peer, func() (*os.File, error) {
			return OpenDevice(sdk.Device{Kind: sdk.PacketSocket, Interface: 1010, EtherType: unix.ETH_P_IPV6})
		})

		nettest.Check(t, ours.Send(near, sdk.Neighbor{Interface: 10}, []byte("all")))
		got := next(t, heardThere)
		if got.From != (sdk.Neighbor{Interface: 1010, Addr: near}) || got.To != AllNodes || string(got.Payload) != "all" {
			t.Errorf("multicast arrived as %+v", got)
		}
		frame := make([]byte, 2000)
		for frame[14+6] != unix.IPPROTO_UDP {
			_, err := tap.Read(frame)
			nettest.Check(t, err)
		}
		if class := frame[14]<<4 | frame[15]>>4; class != 0xc0 {
			t.Errorf("traffic class %#x, want CS6", class)
		}

		ordinary := nettest.Open(peer, func() (*net.UDPConn, error) { return net.ListenUDP("udp6", nil) })
		_, err := ordinary.WriteToUDPAddrPort([]byte("hop limit 64"), netip.AddrPortFrom(near.WithZone("1010"), testPort))
		nettest.Check(t, err)
		nettest.Eventually(t, "it is dropped", func() bool { return ours.Counters().OffLink == 1 })
		nettest.Check(t, theirs.Send(far, got.From, make([]byte, 1452)))
		if got := next(t, heardHere); got.From.Addr != far || got.To != near || len(got.Payload) != 1452 {
			t.Errorf("unicast arrived from %s to %s with %d bytes", got.From, got.To, len(got.Payload))
		}

		if err := ours.Send(near, sdk.Neighbor{Interface: 10}, make([]byte, 1453)); !errors.Is(err, unix.EMSGSIZE) {
			t.Errorf("a packet that needs fragments: %v", err)
		}
		if got := ours.Counters(); got != (SocketCounters{Received: 1, Sent: 1, OffLink: 1, Unsent: 1}) {
			t.Errorf("counters %+v", got)
		}
		counters, err := ReadCounters()
		if nettest.Check(t, err); counters[10].InOctets < 1500 || counters[10].OutPackets == 0 {
			t.Errorf("interface counters %+v", counters[10])
		}
		if _, err := Listen(testPort); !errors.Is(err, unix.EADDRINUSE) {
			t.Errorf("a second socket on the port: %v", err)
		}
	})
}

func TestAnAbsentNeighbourDoesNotBlockTheOthers(t *testing.T) {
	nettest.Isolate(t, func(here *nettest.Namespace) {
		peer := nettest.New(t)
		here.Connect(peer, "ifa", 10)
		ours, _ := listenIn(here)
		_, heard := listenIn(peer)
		for range 2000 {
			nettest.Check(t, ours.Send(near, sdk.Neighbor{Interface: 10, Addr: netip.MustParseAddr("fe80::99")}, make([]byte, 1400)))
		}
		nettest.Check(t, ours.Send(near, sdk.Neighbor{Interface: 10, Addr: far}, []byte("hello")))
		next(t, heard)
	})
}
