package aodv_test

import (
	"bytes"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/sim/pcap"
	"github.com/weftnos/weft/internal/lab/sim/scenario"
	"github.com/weftnos/weft/internal/lab/sim/simtest"
	"github.com/weftnos/weft/internal/testenv"
	"github.com/weftnos/weft/plugins/aodv"
)

func TestTsharkDecodesEveryMessage(t *testing.T) {
	tshark := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), "-n", "-r", "-", "-Y", "udp.port == 654", "-O", "aodv")
	tshark.Stdin = captureOf(t, "testdata/route-error.scenario")
	output, err := tshark.Output()
	if err != nil {
		t.Fatal(err)
	}
	decoded := strings.Join(strings.Fields(string(output)), " ")
	const pool = `fd77:6566:7400::`
	for name, pattern := range map[string]string{
		"RREQ": `Route Request \(1\).{0,400} Hop Count: 2 RREQ Id: \d+ Destination IPv6: ` + pool + `5 Destination Sequence Number: 0 ` +
			`Originator IPv6: ` + pool + `1 Originator Sequence Number: \d Extensions`,
		"RREP": `Route Reply \(2\).{0,200} Hop Count: 3 Destination IPv6: ` + pool + `5 Destination Sequence Number: \d ` +
			`Originator IPv6: ` + pool + `1 Lifetime: 10000`,
		"hello": `Hop Count: 0 Destination IPv6: ` + pool + `6 Destination Sequence Number: 1 Originator IPv6: ` + pool + `6 Lifetime: 3000`,
		"RERR": `Route Error \(3\).{0,200} Destination Count: 1 Unreachable Destinations ` +
			`Unreachable Destination IPv6: ` + pool + `5 Destination Sequence Number: \d `,
	} {
		if !regexp.MustCompile(pattern).MatchString(decoded) {
			t.Errorf("no %s matches %s", name, pattern)
		}
	}
	if fault := regexp.MustCompile(`(?i).{0,300}(malformed|invalid|expert info)`).FindString(decoded); fault != "" {
		t.Errorf("tshark says: %s", fault)
	}
}

// captureOf plays a scenario with multipath on, so that every extension appears.
func captureOf(t *testing.T, file string) *bytes.Buffer {
	loaded, err := scenario.Load(file, nil)
	if err != nil {
		t.Fatal(err)
	}
	loaded.Options.Plugin, loaded.Options.Config = aodv.Plugin, sim.Set("/aodv/config/multipath", true)
	network := simtest.New(t, loaded.Topology, loaded.Options)
	var capture bytes.Buffer
	writer := pcap.Capture(network, &capture)
	if _, err := loaded.Play(network); err != nil {
		t.Fatal(err)
	}
	if err := writer.Flush(); err != nil {
		t.Fatal(err)
	}
	return &capture
}
