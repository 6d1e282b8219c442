//go:build linux

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/weftnos/weft/internal/lab/labtest"
	"github.com/weftnos/weft/internal/lab/netlab"
	"github.com/weftnos/weft/internal/testenv"
)

// dissectCapture has tshark decode what node 1, whose MAC is given, heard and
// sent in [twoPathsOfThreeHops].
func dissectCapture(t *testing.T, frames []netlab.Frame, mac string) {
	t.Helper()
	var dump strings.Builder
	for _, frame := range frames {
		fmt.Fprintf(&dump, "0000 % x\n", frame.Data)
	}
	text, capture := filepath.Join(t.TempDir(), "air.txt"), filepath.Join(t.TempDir(), "air.pcap")
	labtest.Check(t, os.WriteFile(text, []byte(dump.String()), 0o600))
	labtest.Run(t, labtest.Command(t, testenv.Program(t, "text2pcap"), text, capture)).Must(t)

	args := []string{"-n", "-X", "lua_script:../plugins/dsdv/yjt42.lua", "-r", capture, "-O", "yjt42,yjt42data"}
	decoded := labtest.Run(t, labtest.Command(t, testenv.Program(t, "tshark"), args...)).Must(t)
	decoded = strings.Join(strings.Fields(decoded), " ")
	own := `Source node MAC: ` + mac + `( \(\S+\))?`
	for table, pattern := range map[string]string{
		"A.1": `Header length: 24 Message type: Route advertisement \(0\) Routing algorithm: DSDV \(0\) Node id: 1 Node MAC: ` + mac,
		"A.2": `Node id: 4 Metric: \d+ Hops: 3 Host behind the node: True`,
		"A.4": `Header length: 12 Data type: Unicast \(0\) ` + own + ` QoS: Other \(0\) Hop limit: 64 Ethernet II.{0,200} Internet Protocol`,
		"A.5": `Header length: 24 Data type: Broadcast \(1\) ` + own +
			` Sequence number: \d+ Gateway bitmap: 0x00000004 Path length: 1 Gateway: 2 Gateway: 40 Ethernet II`,
	} {
		if !regexp.MustCompile(pattern).MatchString(decoded) {
			t.Errorf("table %s: nothing in %d frames matches %s", table, len(frames), pattern)
		}
	}
	if strings.Contains(decoded, "Lua Error") || strings.Contains(decoded, "Malformed") {
		t.Errorf("tshark found errors:\n%s", decoded)
	}
}
