package pcap

import (
	"bytes"
	"net/netip"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/lab/topology"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/dsdv"
)

func TestTsharkReadsEveryPacketWithGoodChecksums(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	network := simtest.New(t, topology.Line(3), sim.Options{Plugin: dsdv.Plugin})
	var file bytes.Buffer
	capture := Capture(network, &file)
	network.Node("3").AddPrefixes(netip.MustParsePrefix("2001:db8::/32"))
	_ = network.Run(5 * time.Second)
	network.Send(sim.Traffic{From: network.Node("1"), To: network.Node("3"), Size: 33})
	network.Send(sim.Traffic{From: network.Node("2"), Addr: netip.MustParseAddr("2001:db8::1")})
	_ = network.Run(time.Second)
	if err := capture.Flush(); err != nil {
		t.Fatal(err)
	}

	command := exec.Command(tshark, "-n", "-r", "-", "-o", "udp.check_checksum:TRUE", "-o", "ip.check_checksum:TRUE",
		"-Y", "udp.checksum.status == 1 && !(ip.checksum.status == 0)",
		"-T", "fields", "-e", "frame.time_epoch", "-e", "ip.dst", "-e", "ip.ttl", "-e", "udp.length")
	command.Stdin = &file
	output, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	if got, want := bytes.Count(output, []byte("\n")), int(network.Control().Packets)+3; got != want {
		t.Errorf("%d packets are sound, want %d", got, want)
	}
	for _, want := range []string{"5.000000000\t10.255.0.3\t64\t41\n", "\t10.255.0.3\t63\t41\n"} {
		if !strings.Contains(string(output), want) {
			t.Errorf("no line has %q", want)
		}
	}
}
