//go:build linux

package e2e

import (
	"bytes"
	"cmp"
	"errors"
	"net"
	"net/netip"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// From RFC 2131 and RFC 2132.
const (
	dhcpFixedSize                                 = 236
	dhcpRequestedAddress, dhcpType, dhcpServer    = 50, 53, 54
	dhcpDiscover, dhcpOffer, dhcpRequest, dhcpAck = 1, 2, 3, 5
)

var dhcpCookie = []byte{99, 130, 83, 99}

// leaseAddress has a client get an address from dnsmasq, and be reached at it.
func leaseAddress(t *testing.T, server, client *labtest.Node) {
	t.Helper()
	server.Spawn(testenv.Program(t, "dnsmasq"), "--no-daemon", "--conf-file=/dev/null", "--port=0", "--no-ping",
		"--interface=eth0", "--dhcp-range=192.0.2.100,192.0.2.150", "--dhcp-leasefile="+filepath.Join(t.TempDir(), "leases"))
	socket, mac := socketOnEth0(t, client, "udp4", ":68"), client.Port("eth0").MAC

	offered := askDHCP(t, socket, mac, []byte{dhcpType, 1, dhcpDiscover}, dhcpOffer)
	request := slices.Concat([]byte{dhcpType, 1, dhcpRequest, dhcpRequestedAddress, 4}, offered.AsSlice(),
		[]byte{dhcpServer, 4}, server.IPv4().AsSlice())
	leased := askDHCP(t, socket, mac, request, dhcpAck)

	labtest.Check(t, client.AddAddress("eth0", netip.PrefixFrom(leased, 24)))
	server.Run(testenv.Program(t, "ping"), "-c", "1", "-w", "60", leased.String())
}

// askDHCP broadcasts a message until it is answered, and returns the address in the answer.
func askDHCP(t *testing.T, socket *net.UDPConn, mac net.HardwareAddr, options []byte, answerType byte) netip.Addr {
	t.Helper()
	const wantsBroadcast, end = 0x80, 255
	fixed := [dhcpFixedSize]byte{0: 1, 1: 1, 2: 6, 4: 0x57, 10: wantsBroadcast}
	copy(fixed[28:], mac)
	message, answer := slices.Concat(fixed[:], dhcpCookie, options, []byte{end}), make([]byte, 1500)
	labtest.Eventually(t, "a DHCP answer", func() error {
		_, sendErr := socket.WriteTo(message, &net.UDPAddr{IP: net.IPv4bcast, Port: 67})
		deadlineErr := socket.SetReadDeadline(time.Now().Add(200 * time.Millisecond))
		_, readErr := socket.Read(answer)
		if err := cmp.Or(sendErr, deadlineErr, readErr); err != nil {
			return err
		}
		if !bytes.HasPrefix(answer[dhcpFixedSize+len(dhcpCookie):], []byte{dhcpType, 1, answerType}) {
			return errors.New("another type of message came")
		}
		return nil
	})
	return netip.AddrFrom4([4]byte(answer[16:]))
}
