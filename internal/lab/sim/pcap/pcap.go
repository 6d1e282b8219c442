// Package pcap writes a simulation's packets as a capture that Wireshark and
// tcpdump read: Ethernet frames, stamped with virtual time.
package pcap

import (
	"bufio"
	"encoding/binary"
	"io"
	"net/netip"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/plugins/sdk"
)

const (
	nanosecondMagic = 0xa1b23c4d
	version         = 2 | 4<<16
	snapLength      = 1 << 18
	linkEthernet    = 1

	// dataPort is that of the discard service.
	dataPort = 9
	// controlDSCP is network control, CS6.
	controlDSCP     = 48
	controlHopLimit = 255
)

var (
	allNodes    = netip.IPv6LinkLocalAllNodes()
	allNodesMAC = sdk.MAC{0x33, 0x33, 0, 0, 0, 1}
)

// Writer is a capture in progress.
type Writer struct{ out *bufio.Writer }

// Capture writes each packet that a network sends from now on, once for each hop.
func Capture(network *sim.Network, out io.Writer) *Writer {
	w := &Writer{out: bufio.NewWriter(out)}
	w.words(nanosecondMagic, version, 0, 0, snapLength, linkEthernet)
	network.Tap(w.control)
	network.TapData(w.data)
	return w
}

// Flush ends the capture, and returns the first error in writing it.
func (w *Writer) Flush() error { return w.out.Flush() }

func (w *Writer) control(packet sim.Packet) {
	f := frame{
		fromMAC: packet.Interface.MAC, toMAC: allNodesMAC, from: packet.Interface.Addr, to: allNodes,
		dscp: controlDSCP, hopLimit: controlHopLimit, port: packet.Port, payload: packet.Payload,
	}
	if packet.To != nil {
		far := packet.From.Facing(packet.Interface.Index, packet.To)
		f.toMAC, f.to = far.MAC, far.Addr
	}
	w.record(packet.Time, f.encode())
}

func (w *Writer) data(hop sim.Data) {
	f := frame{
		fromMAC: hop.Interface.MAC, toMAC: hop.From.Facing(hop.Interface.Index, hop.To).MAC,
		from: hop.Flow.Source(), to: hop.Flow.Addr,
		dscp: hop.DSCP, hopLimit: uint8(hop.HopLimit), port: dataPort, payload: make([]byte, hop.Flow.Size),
	}
	w.record(hop.Time, f.encode())
}

func (w *Writer) record(at time.Duration, frame []byte) {
	w.words(uint32(at/time.Second), uint32(at%time.Second), uint32(len(frame)), uint32(len(frame)))
	_, _ = w.out.Write(frame) // Flush returns the error.
}

func (w *Writer) words(words ...uint32) {
	_ = binary.Write(w.out, binary.LittleEndian, words) // Flush returns the error.
}
