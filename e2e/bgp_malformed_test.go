//go:build linux

package e2e

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/testenv"
)

// mockPeers gives each message a session of its own, from 100.64.2.11 upwards.
const mockPeers = `
nodes:
  border:
    id: 1
    flags: >-
      --bgp-as 65002 --bgp-peer 100.64.1.1,as=65001,import=all,export=all
      --bgp-peer 100.64.2.11,as=65003,import=all,passive --bgp-peer 100.64.2.12,as=65003,import=all,passive
      --bgp-peer 100.64.2.13,as=65003,import=all,passive --bgp-peer 100.64.2.14,as=65003,import=all,passive
  peer: {host: true}
  mock: {host: true}
links:
  - {from: peer, to: border, addresses: [100.64.1.1/24, 100.64.1.2/24]}
  - {from: mock, to: border, addresses: [[100.64.2.11/24, 100.64.2.12/24, 100.64.2.13/24, 100.64.2.14/24], 100.64.2.2/24]}
`

func bgpMessage(kind byte, body string) []byte {
	octets, _ := hex.DecodeString(strings.ReplaceAll(body, " ", ""))
	header := binary.BigEndian.AppendUint16(bytes.Repeat([]byte{0xff}, 16), uint16(19+len(octets)))
	return append(append(header, kind), octets...)
}

// bgpUpdate announces 10.9.0.0/16.
func bgpUpdate(attributes string) []byte {
	length := binary.BigEndian.AppendUint16(nil, uint16(len(strings.ReplaceAll(attributes, " ", ""))/2))
	return bgpMessage(2, "0000"+hex.EncodeToString(length)+attributes+"10 0a09")
}

// mockSession returns once the border has answered an OPEN from AS 65003.
func mockSession(t *testing.T, mock *labtest.Node, from netip.Addr) (conn net.Conn) {
	labtest.Eventually(t, "a session", func() error {
		dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from.AsSlice()}, Timeout: time.Second}
		if err := mock.Node.Do(func() (err error) {
			conn, err = dialer.Dial("tcp", "100.64.2.2:179")
			return err
		}); err != nil {
			return err
		}
		opened := conn
		t.Cleanup(func() { opened.Close() })
		_ = conn.SetDeadline(time.Now().Add(labtest.Patience))
		_, _ = conn.Write(append(bgpMessage(1, "04 fdeb 005a"+hex.EncodeToString(from.AsSlice())+"00"), bgpMessage(4, "")...))
		_, err := io.ReadFull(conn, make([]byte, 19))
		return err
	})
	return conn
}

func TestMalformedMessagesStopNoTraffic(t *testing.T) {
	t.Parallel()
	const origin, path, nextHop = "400101 00", "400204 0201fdeb", "400304 6440020b"
	lab := labtest.Start(t, mockPeers, labtest.Options{Protocol: "dsdv"})
	border, target := lab.Node("border"), netip.MustParseAddr("203.0.113.1")
	labtest.Check(t, lab.Node("peer").AddAddress("lo", netip.PrefixFrom(target, 32)))
	birdRouter(t, lab.Node("peer"), "100.64.1.1", `protocol direct { ipv4; interface "lo"; }
		protocol bgp from weft { local as 65001; neighbor 100.64.1.2 as 65002; }`)
	awaitPing(t, border, target.String())
	probes := []*labtest.Probe{
		lab.Probe("border", "peer", labtest.ProbeOptions{Addr: target, Interval: probeGap}),
		lab.Probe("peer", "border", labtest.ProbeOptions{Interval: probeGap}),
	}

	from := netip.MustParseAddr("100.64.2.11")
	for _, message := range [][]byte{
		bgpUpdate(origin + "c01106 02010000fdeb" + path + nextHop), // AS4_PATH ahead of AS_PATH
		bgpUpdate(origin + path + "400303 644002"),                 // a NEXT_HOP of three bytes
		bgpMessage(9, ""),          // an unknown type
		bgpMessage(2, "0000 ffff"), // attributes longer than the message
	} {
		conn := mockSession(t, lab.Node("mock"), from)
		awaitSession(border, from.String(), "ESTABLISHED")
		// The Cease ends a session that the message has left standing.
		_, err := conn.Write(append(message, bgpMessage(3, "0602")...))
		labtest.Check(t, err)
		_, _ = io.Copy(io.Discard, conn)
		from = from.Next()
	}
	awaitSession(border, "100.64.1.1", "ESTABLISHED")
	if testenv.Thorough() {
		// A restarted plugin waits long for the mocks before it lets stale routes go.
		border.AwaitPlugin("bgp", 0)
	}
	probes[0].Await(50)
	for _, probe := range probes {
		if result := probe.Stop(); result.Lost > 0 {
			t.Error(result)
		}
	}
	t.Log("restarts:", border.Get("/routing/plugins/plugin[name=bgp]/state/restarts"))
}
