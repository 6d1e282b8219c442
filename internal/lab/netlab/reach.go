//go:build linux

package netlab

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"
)

// Pair is one direction of traffic: from a node to an address of another.
type Pair struct {
	From, To *Node
	Addr     netip.Addr
}

func (p Pair) String() string { return fmt.Sprintf("%s to %s (%s)", p.From.Name, p.To.Name, p.Addr) }

// Pairs returns the traffic from one node to each address of another: IPv4,
// IPv6, and one in each prefix behind it.
func Pairs(from, to *Node) []Pair {
	var pairs []Pair
	for _, addr := range append([]netip.Addr{to.IPv4(), to.IPv6()}, to.PrefixAddresses()...) {
		source := from.IPv6()
		if addr.Is4() {
			source = from.IPv4()
		}
		if addr.IsValid() && source.IsValid() {
			pairs = append(pairs, Pair{from, to, addr})
		}
	}
	return pairs
}

// AllPairs returns [Pairs] for all routers that the topology connects.
func (l *Lab) AllPairs() []Pair {
	components := l.Topology.Components()
	routers := l.Routers()
	var pairs []Pair
	for _, from := range routers {
		for _, to := range routers {
			if from != to && components[from.index] == components[to.index] {
				pairs = append(pairs, Pairs(from, to)...)
			}
		}
	}
	return pairs
}

// ListenUDP opens a socket for both IP versions within the node.
func (n *Node) ListenUDP() (conn *net.UDPConn, err error) {
	err = n.Do(func() error {
		conn, err = net.ListenUDP("udp", nil)
		return err
	})
	return conn, err
}

func portOf(conn *net.UDPConn) uint16 { return conn.LocalAddr().(*net.UDPAddr).AddrPort().Port() }

const (
	// retryInterval is the least time between two tries of one pair.
	retryInterval = 20 * time.Millisecond
	// maxRefused ends a round of tries, which leaves the CPU to the daemons
	// while a large network has few routes.
	maxRefused = 100
)

// AwaitPairs sends until a packet of each pair has arrived. When ctx ends first,
// the error names the pairs that are missing.
func AwaitPairs(ctx context.Context, pairs []Pair) error {
	arrived := make([]atomic.Bool, len(pairs))
	sockets := map[*Node]*net.UDPConn{}
	for _, pair := range pairs {
		for _, node := range []*Node{pair.From, pair.To} {
			if sockets[node] != nil {
				continue
			}
			conn, err := node.ListenUDP()
			if err != nil {
				return err
			}
			defer conn.Close()
			sockets[node] = conn
			go noteArrivals(conn, arrived)
		}
	}
	missing := func() []int {
		var indexes []int
		for i := range arrived {
			if !arrived[i].Load() {
				indexes = append(indexes, i)
			}
		}
		return indexes
	}
	next := 0
	for waiting := missing(); len(waiting) > 0; waiting = missing() {
		if ctx.Err() != nil {
			return unreached(pairs, waiting, context.Cause(ctx))
		}
		began, refused := time.Now(), 0
		for tried := 0; tried < len(waiting) && refused < maxRefused; tried++ {
			next = (next + 1) % len(waiting)
			pair := pairs[waiting[next]]
			// A send fails for as long as there is no route.
			_, err := sockets[pair.From].WriteToUDPAddrPort(binary.BigEndian.AppendUint32(nil, uint32(waiting[next])),
				netip.AddrPortFrom(pair.Addr, portOf(sockets[pair.To])))
			if err != nil {
				refused++
			}
		}
		time.Sleep(max(retryInterval, min(time.Since(began), time.Second)))
	}
	return nil
}

func noteArrivals(conn *net.UDPConn, arrived []atomic.Bool) {
	var packet [4]byte
	for {
		if _, err := conn.Read(packet[:]); err != nil {
			return
		}
		if i := int(binary.BigEndian.Uint32(packet[:])); i >= 0 && i < len(arrived) {
			arrived[i].Store(true)
		}
	}
}

func unreached(pairs []Pair, missing []int, cause error) error {
	const shown = 6
	var names []string
	for _, i := range missing[:min(len(missing), shown)] {
		names = append(names, pairs[i].String())
	}
	return fmt.Errorf("%d of %d pairs pass no traffic, such as %s: %w", len(missing), len(pairs), strings.Join(names, ", "), cause)
}
