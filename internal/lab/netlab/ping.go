//go:build linux

package netlab

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Ping sends one ICMP echo request from the node, and returns the round trip.
func (n *Node) Ping(addr netip.Addr, timeout time.Duration) (time.Duration, error) {
	network, request, reply := "ip4:1", icmp.Type(ipv4.ICMPTypeEcho), icmp.Type(ipv4.ICMPTypeEchoReply)
	if addr.Is6() {
		network, request, reply = "ip6:58", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	var conn net.PacketConn
	err := n.Do(func() (err error) {
		conn, err = net.ListenPacket(network, "")
		return err
	})
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	token := []byte(rand.Text())
	packet, err := (&icmp.Message{Type: request, Body: &icmp.Echo{Data: token}}).Marshal(nil)
	began := time.Now()
	if err = cmp.Or(err, conn.SetDeadline(began.Add(timeout))); err == nil {
		_, err = conn.WriteTo(packet, &net.IPAddr{IP: addr.AsSlice()})
	}
	for answer := make([]byte, 1500); err == nil; {
		var size int
		size, _, err = conn.ReadFrom(answer)
		message, parseErr := icmp.ParseMessage(reply.Protocol(), answer[:size])
		if parseErr == nil && message.Type == reply && bytes.HasSuffix(answer[:size], token) {
			return time.Since(began), nil
		}
	}
	return 0, fmt.Errorf("node %s has no answer from %s: %w", n.Name, addr, err)
}
